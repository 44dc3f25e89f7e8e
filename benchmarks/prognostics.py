"""Accuracy of remaining life on public data, with failure histories and without.

python -m benchmarks.prognostics [cmapss] [pronostia] [forecasts]
"""

import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import forecasts
from benchmarks.rows import Row, print_rows, print_table
from tests.support.fleets import cut, last_rul
from tests.support.processes import wearwatch
from tests.support.recordings import recording
from wearwatch.models.curves import anomaly_ratio, life_left
from wearwatch.models.file import read_model, write_model
from wearwatch.training.data.read import Reading, read_fleet
from wearwatch.training.data.tables import read_truths
from wearwatch.training.data.windows import default_cache
from wearwatch.training.evaluate.evaluation import cases_of, evaluate
from wearwatch.training.evaluate.prediction import follow_fleet
from wearwatch.training.evaluate.scores import nasa_scores
from wearwatch.training.fit.recipe import METHODS, Recipe
from wearwatch.training.fit.train import train_model

TARGET_RMSE = {"FD001": 9.9, "FD002": 10.5}
LEARNING_SET = ["Bearing1_1", "Bearing1_2", "Bearing2_1", "Bearing2_2", "Bearing3_1", "Bearing3_2"]
# The files that the challenge gave, its true RUL, and Wu 2017's span, time gone and RUL, in s.
CUTS = {"Bearing1_3": (1802, 5730, 14840, 9800, 5425), "Bearing1_4": (1139, 339, 460, 140, 332)}


def evaluated(path, fleet, truths=None):
    cases = cases_of(follow_fleet(path, fleet, 0.9), truths)
    return evaluate(read_model(path), cases, 0.9, cut=truths is not None)


def cmapss_data(name):
    folder = recording("cmapss")
    test = read_fleet([folder / f"test_{name}.txt"], Reading())
    truths = read_truths(folder / f"RUL_{name}.txt", [life.name for life in test.lives])
    return folder / f"train_{name}.txt", test, truths


def cmapss_defaults(scratch):
    for name, target in TARGET_RMSE.items():
        histories, test, truths = cmapss_data(name)
        started, used = time.monotonic(), os.times().children_user
        wearwatch("train", histories, "--format", "cmapss", "-o", scratch / name, timeout_s=3600)
        took_s, cpu_s = time.monotonic() - started, os.times().children_user - used
        result = evaluated(scratch / name, test, truths)
        scores, by_age = result.model, result.age_only
        yield Row(
            f"{name}: `train`",
            f"chose {result.method}",
            "under 60 s",
            f"{took_s:.0f} s ({cpu_s:.0f} s of CPU)",
            took_s < 60,
        )
        yield Row(
            f"{name}: RMSE, capped at 125 (uncapped)",
            f"age only: {by_age.rmse:.2f} ({by_age.rmse_uncapped:.2f})",
            f"at most {target}",
            f"{scores.rmse:.2f} ({scores.rmse_uncapped:.2f})",
            scores.rmse <= target,
        )
        yield Row(
            f"{name}: coverage, mean width",
            "90% intervals",
            "85 to 95%, under 40",
            f"{scores.coverage:.1%}, {scores.width:.1f}",
            0.85 <= scores.coverage <= 0.95 and scores.width < 40,
        )


def cmapss_methods(name):
    histories, test, uncapped = cmapss_data(name)
    fleet, truths = read_fleet([histories], Reading()), np.minimum(uncapped, 125)
    for method in METHODS:
        model = train_model(fleet, replace(Recipe.for_fleet(fleet), methods=(method,)))
        ruls = [last_rul(model, test, life) for life in test.lives]
        estimates, lows, highs = np.array([(x.estimate, x.low, x.high) for x in ruls]).T
        yield (
            f"`{method}`",
            f"{np.sqrt(np.mean((estimates - truths) ** 2)):.2f}",
            f"{np.sqrt(np.mean((estimates - uncapped) ** 2)):.2f}",
            f"{nasa_scores(estimates, truths).sum():,.0f}",
            f"{np.mean((lows <= truths) & (truths <= highs)):.0%}",
            f"{np.mean(highs - lows):.1f}",
        )


def cmapss(scratch):
    print("\n### C-MAPSS, default `train`, each test unit at its last row\n")
    print_rows(cmapss_defaults(scratch))
    for name in TARGET_RMSE:
        header = ["method", "RMSE", "uncapped", "NASA score", "coverage", "width"]
        print_table(f"{name}, every method", header, cmapss_methods(name))


def left_out_bearings(fleet, scratch):
    figures = []

    def shown(cap_s, mae_s, by_age_s, coverage, width_s):
        spans = (f"{span_s:,.0f}" for span_s in (cap_s, mae_s, by_age_s, width_s))
        return *spans, f"{coverage:.0%}"

    for life in fleet.lives:
        write_model(train_model(fleet.without([life]), Recipe()), scratch / "bearing")
        result = evaluated(scratch / "bearing", replace(fleet, lives=[life]))
        scores = result.model
        figures.append((result.cap, scores.mae, result.age_only.mae, scores.coverage, scores.width))
        yield life.name, *shown(*figures[-1])
    yield "mean", *shown(*np.mean(figures, axis=0))


def challenge_cuts(fleet):
    lives = {life.name: life for life in fleet.lives}
    first = replace(fleet, lives=[lives["Bearing1_1"]])
    peak = Recipe(features=("horizontal.peak5",), smoothing="mean")
    warnings = (("vertical.peak5", 20.0), ("horizontal.peak5", 20.0))
    trainings = {
        "default, on the learning set": (fleet.without([lives[name] for name in CUTS]), Recipe()),
        "`two_warnings` at 20 g, on 1_1": (
            first,
            replace(peak, methods=("two_warnings",), warnings=warnings),
        ),
        "`svr_curve` of `peak5`, on 1_1": (first, replace(peak, methods=("svr_curve",))),
    }
    yield "the challenge's truth", *(f"{true_s:,}" for _, true_s, *_ in CUTS.values())
    yield "published, tuned per bearing", *(f"{figures[-1]:,}" for figures in CUTS.values())
    ratio = anomaly_ratio(13_000, 27_660, 28_040)
    worked = (f"{life_left(span, gone, ratio):,.0f}" for _, _, span, gone, _ in CUTS.values())
    yield f"the published spans, at a ratio of {ratio:.5f}", *worked
    for label, (histories, recipe) in trainings.items():
        model = train_model(histories, recipe)
        ruls = [
            last_rul(model, fleet, cut(lives[name], files / len(lives[name].ages)))
            for name, (files, *_) in CUTS.items()
        ]
        yield label, *(f"{x.estimate:,.0f} ({x.low:,.0f} to {x.high:,.0f})" for x in ruls)


def pronostia(scratch):
    folders = [recording(f"pronostia/{name}") for name in sorted([*LEARNING_SET, *CUTS])]
    fleet = read_fleet(folders, Reading(cache=default_cache()))
    print_table(
        "PRONOSTIA, default `train` on the other seven bearings, every file scored, in seconds",
        ["left out", "cap", "MAE", "MAE, age only", "width", "coverage"],
        left_out_bearings(fleet, scratch),
    )
    title = "PRONOSTIA at the challenge's cut: RUL and its 90% interval, in seconds"
    print_table(title, ["", *CUTS], challenge_cuts(fleet))


def main(parts=()):
    with tempfile.TemporaryDirectory() as scratch:
        for part in (cmapss, pronostia):
            if part.__name__ in parts or not parts:
                part(Path(scratch))
    if "forecasts" in parts or not parts:
        print("\n## With no failure history")
        forecasts.main()


if __name__ == "__main__":
    main(sys.argv[1:])
