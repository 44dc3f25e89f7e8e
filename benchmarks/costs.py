"""What replacing by the forecast costs on public data, when a failure costs ten replacements.

python -m benchmarks.costs [fd001] [wear]

Each figure is the cost per running time, over that of perfect foresight.
"""

import json
import logging
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.rows import print_header, print_row
from tests.support.recordings import recording
from wearwatch.forecast.settings import RulSettings
from wearwatch.models.file import write_model
from wearwatch.training.data.read import Reading, read_fleet
from wearwatch.training.data.roles import Columns
from wearwatch.training.evaluate.costs import best_interval, compare_costs, policy
from wearwatch.training.evaluate.prediction import (
    Followed,
    context_of,
    figures_of,
    follow_fleet,
    windows_of,
)
from wearwatch.training.fit.recipe import Recipe
from wearwatch.training.fit.train import train_model

COSTS, CONFIDENCE = (1.0, 10.0), 0.9
HEADER = (
    "units",
    "failed",
    "forecast",
    "interval, learned",
    "interval, hindsight",
    "run to failure",
)
FOLDS, DRAWS = 4, 3


def by_model(fleet, known):
    """The other units as a default `train` on the `known` ones follows them; and their interval."""
    taught = replace(fleet, lives=known)
    with tempfile.TemporaryDirectory() as folder:
        write_model(train_model(taught, Recipe.for_fleet(taught), 1), path := Path(folder, "m"))
        units = follow_fleet(path, fleet.without(known), CONFIDENCE, 1)
    interval = best_interval(np.array([life.length for life in known]), *COSTS)
    return [(unit, interval) for unit in units]


def by_level(fleet, fails_at):
    settings = RulSettings(feature="value.mean", fails_at=fails_at)
    for life in fleet.lives:
        windows = windows_of(life.ages, list(fleet.inputs), life.rows)
        figures, last = figures_of(settings, context_of(fleet), windows)
        yield Followed(life, *figures.T, last), np.nan


def ratios(followed):
    units, intervals = zip(*followed, strict=True)
    costs = compare_costs(units, CONFIDENCE, *COSTS)
    learned = policy(np.array(intervals), np.array([unit.life.length for unit in units]), *COSTS)
    rates = [
        each.cost_rate
        for each in (costs.forecast, learned, costs.fixed_interval, costs.run_to_failure)
    ]
    return [
        len(units),
        costs.forecast.failures,
        *np.divide(rates, costs.perfect_foresight.cost_rate),
    ]


def show(name, figures):
    shown = ["-" if np.isnan(ratio) else f"{ratio:.2f}" for ratio in figures[2:]]
    print_row(name, *map(int, figures[:2]), *shown)


def fd001():
    """The test engines stop before failure, so each quarter of the training ones is held out."""
    fleet = read_fleet([recording("cmapss/train_FD001.txt")], Reading())
    known = [fleet.without(fleet.lives[fold::FOLDS]).lives for fold in range(FOLDS)]
    print_header("data", *HEADER)
    show("FD001", ratios([unit for lives in known for unit in by_model(fleet, lives)]))


def ending_at_failure(life, fails_at):
    """A unit's last reading is already beyond the level. It failed on the way there."""
    before, after = life.rows[-2:, 0] - fails_at
    if before * after >= 0:
        return life
    end = life.ages[-2] + (life.ages[-1] - life.ages[-2]) * before / (before - after)
    return replace(
        life, ages=np.append(life.ages[:-1], end), rows=np.vstack([life.rows[:-1], [fails_at]])
    )


def wear():
    folder = recording("wear")
    sets = json.loads((folder / "sets.json").read_text())
    for count in (0, 3, 10):
        print_header(f"{count} failures known", *HEADER)
        rows = []
        for name, about in sets.items():
            fleet = read_fleet([folder / f"{name}.csv"], Reading(columns=Columns(cycle="age")))
            lives = [ending_at_failure(life, about["fails_at"]) for life in fleet.lives]
            fleet, rng = replace(fleet, lives=lives), np.random.default_rng(0)
            if len(lives) <= count:
                continue
            draws = [
                [lives[at] for at in rng.permutation(len(lives))[:count]] for _ in range(DRAWS)
            ]
            followed = (
                [unit for known in draws for unit in by_model(fleet, known)]
                if count
                else by_level(fleet, about["fails_at"])
            )
            rows.append(ratios(followed))
            show(name, rows[-1])
        show("sum or mean", [*np.sum(rows, axis=0)[:2], *np.mean(rows, axis=0)[2:]])


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for part in sys.argv[1:] or ("fd001", "wear"):
        {"fd001": fd001, "wear": wear}[part]()
