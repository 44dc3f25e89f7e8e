"""What replacing by the forecast costs on public data, when a failure costs ten replacements.

python -m benchmarks.costs [fd001] [wear]

Each figure is the cost per running time, over that of perfect foresight.
"""

import logging
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.rows import print_header, print_row
from benchmarks.wear import DRAWS, KNOWN_FAILURES, on_gateway
from benchmarks.wear_sets import measured_sets
from tests.support.recordings import recording
from tests.support.wear import FEATURE, intervals
from wearwatch.models.file import write_model
from wearwatch.training.data.histories import Life
from wearwatch.training.data.read import Reading, read_fleet
from wearwatch.training.evaluate.costs import best_interval, compare_costs, policy
from wearwatch.training.evaluate.prediction import (
    Followed,
    follow_fleet,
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
FOLDS = 4


def by_model(fleet, known):
    """The other units as a default `train` on the `known` ones follows them; and their interval."""
    taught = replace(fleet, lives=known)
    with tempfile.TemporaryDirectory() as folder:
        write_model(train_model(taught, Recipe.for_fleet(taught), 1), path := Path(folder, "m"))
        units = follow_fleet(path, fleet.without(known), CONFIDENCE, 1)
    interval = best_interval(np.array([life.length for life in known]), *COSTS)
    return [(unit, interval) for unit in units]


def on_its_gateway(wear_set, count, draw):
    """The same, where the gateway knows `fails_at` and `count` of its own failures."""
    known, others = wear_set.split(count, draw)
    forecaster, lives = on_gateway(wear_set, known)
    interval = best_interval(np.array([unit.life for unit in known]), *COSTS) if known else np.nan
    for unit in others:
        state, readings = forecaster.start(), np.c_[unit.ages, unit.values].tolist()
        said = [forecaster.step(state, a, {FEATURE: v}, (), lives) for a, v in readings]
        lows, estimates, highs = np.transpose(intervals(said))
        life = Life(unit.name, unit.ages, unit.values[:, None])
        yield Followed(life, estimates, lows, highs, unit.values, None), interval


def ratios(followed):
    units, learned_intervals = zip(*followed, strict=True)
    costs = compare_costs(units, CONFIDENCE, *COSTS)
    learned = policy(
        np.array(learned_intervals), np.array([unit.life.length for unit in units]), *COSTS
    )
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


def wear():
    for count in KNOWN_FAILURES:
        print_header(f"{count} failures known", *HEADER)
        rows = []
        for each in (each for each in measured_sets() if len(each.units) > count):
            draws = range(DRAWS if count else 1)
            rows.append(ratios([unit for at in draws for unit in on_its_gateway(each, count, at)]))
            show(each.name, rows[-1])
        for name, middle in (("mean", np.mean), ("median", np.median)):
            show(f"sum, {name}", [*np.sum(rows, axis=0)[:2], *middle(rows, axis=0)[2:]])


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for part in sys.argv[1:] or ("fd001", "wear"):
        {"fd001": fd001, "wear": wear}[part]()
