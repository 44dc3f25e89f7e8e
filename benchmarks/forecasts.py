"""Forecasts with no failure history, on public recordings and on simulated lives.

python -m benchmarks.forecasts [--plot FILE.svg]
"""

import argparse
import math
import shutil
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import yaml
from scipy.ndimage import median_filter
from scipy.optimize import brentq

from benchmarks.alarms import bearing_lives
from benchmarks.rows import print_table
from benchmarks.simulated_lives import print_simulated
from tests.support import wear
from tests.support.processes import replay
from tests.support.recordings import CHECKOUT, recording
from wearwatch.core.quantities import DAY_S
from wearwatch.forecast.estimation.regression import acceleration_design, regress
from wearwatch.forecast.prediction.rolling_svr import READINGS_AHEAD, svr_line
from wearwatch.forecast.settings import Method, RulSettings
from wearwatch.plots.svg import svg_document
from wearwatch.readers.table import read_table
from wearwatch.training.evaluate.report import alpha_lambda_chart
from wearwatch.training.evaluate.scores import within_alpha

METHODS = Method.__args__
TURBINE_ROWS = slice(19, 49)  # rows 20 to 49


def example(name):
    return yaml.safe_load((CHECKOUT / "config" / f"{name}.yaml").read_text("utf-8"))


def the_asset(config):
    (asset,) = config["assets"].values()
    return asset


def replayed(config, data=None):
    """The payloads of `wearwatch replay`, by the topic's end, with `data` in the data folder."""
    with tempfile.TemporaryDirectory() as folder:
        if data:
            (Path(folder) / "data").mkdir()
            shutil.copy(data, Path(folder) / "data")
        path = Path(folder) / "wearwatch.yaml"
        path.write_text(yaml.safe_dump(config))
        payloads = defaultdict(list)
        for topic, payload in replay(path):
            payloads[topic.split("/", 3)[-1]].append(payload)
    return payloads


def ages_and_bounds(payloads):
    ruls = (health["rul"] or {} for health in payloads["health"])
    bounds = [[rul.get(key, np.nan) for key in ("low", "estimate", "high")] for rul in ruls]
    return np.array([health["age"] for health in payloads["health"]]), np.array(bounds)


def first_window(payloads):
    return next((payload["window"] for payload in payloads if payload["active"]), None)


def accuracy(bounds, truths):
    """Cells for: RULs given, mean error, coverage and median width."""
    given = ~np.isnan(bounds[:, 0])
    if not given.any():
        return f"0 of {len(truths)}", "", "", ""
    return (
        f"{given.sum()} of {len(truths)}",
        f"{np.abs(bounds[:, 1] - truths)[given].mean():,.1f}",
        f"{wear.holds(bounds, truths).mean():.0%}",
        f"{np.median((bounds[:, 2] - bounds[:, 0])[given]):,.0f}",
    )


def sigma_under_half_normal(fit, scale):
    """σ at the posterior's mode, for a half-normal prior on it and flat ones on the rest."""
    readings, squares = len(fit.residuals), float(fit.residuals @ fit.residuals)
    # The root of σ⁴/scale² + n·σ² − Σr², where the density's derivative vanishes.
    return scale * math.sqrt((math.hypot(readings, 2 * math.sqrt(squares) / scale) - readings) / 2)


def constant_acceleration(find=recording):
    """a, b, c and σ for sensor 4 of FD001's first training unit."""
    rows = np.loadtxt(find("cmapss") / "train_FD001.txt", max_rows=400)
    sensor = rows[rows[:, 0] == 1, 8]
    fit = regress(acceleration_design(np.arange(len(sensor), dtype=float)), sensor)
    return (*fit.coefficients.mean, sigma_under_half_normal(fit, scale=1.0))


def turbine(rul=None, find=recording):
    """The last health, and over rows 20 to 49 the ages, bounds and truths in days."""
    config = example("wind-turbine")
    the_asset(config)["rul"] = rul or the_asset(config)["rul"]
    payloads = replayed(config, find("wind-turbine") / "features_50day.csv")
    ages, bounds = (column / DAY_S for column in ages_and_bounds(payloads))
    rows = TURBINE_ROWS
    return payloads["health"][-1], ages[rows], bounds[rows], ages[-1] - ages[rows]


def battery(cell="B0005", fails_at=1.4, method="auto", find=recording):
    """Bounds and truths over the second half of the life, which ends at the first low reading."""
    config = example("battery")
    the_asset(config)["sources"][0]["where"]["battery"] = cell
    the_asset(config)["rul"] |= {"fails_at": fails_at, "method": method}
    payloads = replayed(config, find("slow/battery-capacity.csv"))
    ages, bounds = ages_and_bounds(payloads)
    life = next(h["age"] for h in payloads["health"] if h["indicator"] < fails_at)
    second_half = (ages > life / 2) & (ages < life)
    return bounds[second_half], life - ages[second_half]


def pv_module(method):
    """The windows of warning, inspect, 85 W, replace and 83.5 W; the RUL's MAPE; the power."""
    config = example("pv-module")
    the_asset(config)["rul"]["method"] = method
    payloads = replayed(config)
    power = np.array([health["indicator"] for health in payloads["health"]])
    at_85, at_83 = (int(np.argmax(power <= level)) + 1 for level in (85, 83.5))
    warning, inspect, replace = (
        first_window(payloads[topic])
        for topic in ("alarm/voltage-fade", "action/inspect", "action/replace")
    )
    ages, bounds = ages_and_bounds(payloads)
    truths = (ages[at_83 - 1] - ages)[:replace]
    mape = np.nanmean(np.abs(bounds[:replace, 1] / truths - 1))
    return (warning, inspect, at_85, replace, at_83), mape, power


def svr_step_errors(power, start):
    """The MAPE of the rolling SVR's power, 1 to 6 readings ahead."""
    readings = RulSettings().readings
    ages, ahead = np.arange(1.0 - readings, 1), np.arange(1, READINGS_AHEAD + 1)
    errors = []
    for now in range(start, len(power) - READINGS_AHEAD, READINGS_AHEAD):
        level, slope = svr_line(ages, power[now - readings : now])
        errors.append((level + slope * ahead) / power[now : now + READINGS_AHEAD] - 1)
    return np.abs(errors).mean(axis=0)


def wheels(find=recording):
    table = read_table(find("slow/locomotive-wheels.csv"))
    names, distances, worn = map(table.numbers, range(3))
    return {int(name): (distances[names == name], worn[names == name]) for name in np.unique(names)}


def wheel_events(find=recording):
    """For each wheel, the inspections that raised the warning, inspect and replace."""

    def asset(wheel):
        source = {
            "type": "table",
            "path": "data/locomotive-wheels.csv",
            "where": {"wheel": str(wheel)},
            "cycle": "distance_km",
            "channels": {"wear": {"kind": "value", "unit": "mm", "column": "wear_mm"}},
        }
        return {
            "sources": [source],
            "alarms": {"worn": {"feature": "wear.mean", "warning": 20, "persistence": 1}},
            "rul": {"feature": "wear.mean", "fails_at": 100, "wait_for_onset": False},
            "actions": {
                "inspect": {"feature": "wear.mean", "level": 60, "within": "80000 cycles"},
                "replace": {"rul_below": "50000 cycles"},
            },
        }

    names = list(wheels(find))
    config = {"assets": {str(name): asset(name) for name in names}}
    payloads = replayed(config, find("slow/locomotive-wheels.csv"))
    topics = ("alarm/worn", "action/inspect", "action/replace")
    return {
        name: [first_window(p for p in payloads[t] if p["asset"] == str(name)) for t in topics]
        for name in names
    }


def foreseen_wear(distances, worn, ahead, method):
    """The level whose RUL is `ahead`, or None where the method gives no such RUL."""

    def lateness(level):
        settings = {"fails_at": level, "method": method, "wait_for_onset": False}
        rul = wear.follow(worn, distances, **settings)[-1].rul
        return rul.estimate / ahead - 1 if rul else 1.0

    if lateness(worn[-1] + 3) > 0:
        return None
    level = brentq(lateness, worn[-1] + 3, 400, xtol=0.2)
    return level if abs(lateness(level)) < 0.2 else None


def wheel_mape(method):
    """Of the wear at each inspection after the third, as forecast from the earlier ones."""
    pairs = [
        (foreseen_wear(km[:seen], worn[:seen], km[seen] - km[seen - 1], method), worn[seen])
        for km, worn in wheels().values()
        for seen in range(3, len(worn))
    ]
    errors = [abs(foreseen / true - 1) for foreseen, true in pairs if foreseen]
    return f"{np.mean(errors):.1%} ({len(errors)} of {len(pairs)})"


def bearing_rows():
    for life in (life for lives in bearing_lives() for life in lives):
        rms = np.array([row["horizontal.rms"] for row in life.rows])
        steady = median_filter(rms, 3, mode="nearest")
        level = min(5.0, np.median(rms[-3:]))
        end = int(np.argmax(steady >= level))
        ages = np.arange(end) * life.interval_s
        bounds = wear.intervals(wear.follow(rms[:end], ages, fails_at=level, kind="vibration"))
        truths = end * life.interval_s - ages
        notice = truths[~np.isnan(bounds[:, 0])].max(initial=0)
        yield life.name, f"{level:.2g}", f"{notice:,.0f}", *accuracy(bounds, truths)


def main(plot=None):
    scores = ("RULs given", "mean error", "coverage", "median width")
    print_table(
        "Constant acceleration: FD001, unit 1, sensor 4",
        ("", "a", "b", "c", "σ"),
        [
            ("published", 0.002218, 1401.9277, -0.08599, 3.6357),
            ("measured", *map(round, constant_acceleration(), (6, 4, 5, 4))),
        ],
    )

    published = turbine()
    default = turbine({"fails_at": published[0]["fails_at"]})
    print_table(
        "Wind turbine, rows 20 to 49, in days (the failure level uses the future)",
        ("settings", "within ±20% (target 80%)", *scores),
        [
            (name, f"{within_alpha(bounds[:, 1], truths).mean():.0%}", *accuracy(bounds, truths))
            for name, (*_, bounds, truths) in (("the example's", published), ("default", default))
        ],
    )
    if plot:
        _, ages, bounds, truths = published
        title = "Wind turbine: α-λ (the failure level uses the future)"
        chart = alpha_lambda_chart(title, ages, truths, bounds[:, 1], "days")
        plot.write_text(svg_document(chart), "utf-8")

    cells = [*(("B0005", 1.4, method) for method in METHODS), ("B0007", 1.5, "auto")]
    print_table(
        "Batteries, second half of life, in cycles (target for B0005 by default: under 8.3)",
        ("cell", "limit, Ah", "method", *scores),
        ((*cell, *accuracy(*battery(*cell))) for cell in cells),
    )

    modules = {method: pv_module(method) for method in METHODS}
    print_table(
        "Simulated PV module, by day",
        ("method", "warning", "inspect", "85 W", "replace", "83.5 W", "MAPE of the RUL"),
        ((method, *windows, f"{mape:.0%}") for method, (windows, mape, _) in modules.items()),
    )
    (warning, *_), _, power = modules["rolling_svr"]
    errors = ", ".join(f"{error:.2%}" for error in svr_step_errors(power, warning))
    print(f"\nMAPE of the rolling SVR's power, 1 to {READINGS_AHEAD} days ahead: {errors}")

    worn = {name: series[1] for name, series in wheels().items()}
    print_table(
        "Locomotive wheels: wear in mm when each was raised",
        ("wheel", "warning (20)", "inspect (before 60)", "replace (before 100)"),
        (
            (name, *(window and worn[name][window - 1] for window in windows))
            for name, windows in wheel_events().items()
        ),
    )
    print_table(
        "Locomotive wheels: MAPE of the wear at the next inspection",
        METHODS,
        [[wheel_mape(method) for method in METHODS]],
    )
    print_table(
        "Bearings, horizontal RMS, default method, in seconds",
        ("bearing", "level, g", "first RUL before the end", *scores),
        bearing_rows(),
    )
    print_simulated()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, help="write the wind turbine's α-λ plot here")
    main(parser.parse_args().plot)
