"""The default `anomaly` alarm beside the RMS rule, on failing bearings and on healthy machines.

python -m benchmarks.alarms [--seeds N]
"""

import argparse
import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from benchmarks.rows import print_header, print_row
from tests.support import vibration_lives
from tests.support.recordings import recording
from tests.support.watching import watch
from wearwatch.core.channel import Channel
from wearwatch.features.extractor import Extractor
from wearwatch.features.machine import Machine
from wearwatch.readers.folders import matching_files
from wearwatch.readers.waveform import read_signals

CHANNELS = dict.fromkeys(("horizontal", "vertical"), Channel(kind="vibration"))
FEATURES = [
    f"{name}.{feature}" for name in CHANNELS for feature in ("rms", "ac_rms", "peak5", "kurtosis")
]
EARLY_WINDOWS = 50
HEALTHY_WINDOWS = 50_000


class Life(NamedTuple):
    name: str
    interval_s: float
    rows: list[dict[str, float]]


class Score(NamedTuple):
    raises: list[int]  # window numbers, from 1
    warning_s: float | None  # from the raise that stands at the end, to the last window


def read_lives(folder, pattern, columns, interval_s):
    """One life for each bearing's folder."""
    extractor = Extractor(CHANNELS, CHANNELS, Machine(), FEATURES)
    by_channel = dict(zip(CHANNELS, columns, strict=True))
    for bearing in sorted(folder.glob("Bearing*")):
        windows = (read_signals(f, by_channel, 25_600) for f in matching_files(bearing / pattern))
        rows = [extractor.extract(signals).features for signals in windows]
        yield Life(f"{folder.name} {bearing.name}", interval_s, rows)


def bearing_lives(find=recording):
    """PRONOSTIA's, and XJTU-SY's."""
    return (
        list(read_lives(find("pronostia"), "acc_*.csv", (5, 6), 10.0)),
        list(read_lives(find("xjtu-sy"), "*.csv", (1, 2), 60.0)),
    )


def default_alarm(life):
    """The severity at each window."""
    series = {name: [row[name] for row in life.rows] for name in FEATURES}
    return watch(series, life.interval_s).severities


def rms_rule(life):
    """Either channel above twice its early median raises; both under 1.6 times clear. Each
    must hold for three windows."""
    rms = np.array([[row[f"{name}.rms"] for name in CHANNELS] for row in life.rows])
    ratios = (rms / np.median(rms[:EARLY_WINDOWS], axis=0)).max(axis=1)
    severities, active, run = [], False, 0
    for ratio in ratios:
        run = run + 1 if (ratio < 1.6 if active else ratio > 2) else 0
        if run == 3:
            active, run = not active, 0
        severities.append("warning" if active else None)
    return severities


def score(life, alarm):
    severities = alarm(life)
    steps = list(enumerate(pairwise([None, *severities]), 1))
    raises = [window for window, (before, now) in steps if now and not before]
    warning_s = (len(severities) - raises[-1]) * life.interval_s if severities[-1] else None
    return Score(raises, warning_s)


def is_as_early(life):
    ours, theirs = score(life, default_alarm).warning_s, score(life, rms_rule).warning_s
    return bool(ours) and ours >= (theirs or 0)


def print_bearings(pronostia, others):
    print_header(
        "bearing", "windows", "raised at", "warning, s", "rule: raised at", "rule: warning, s"
    )
    for life in pronostia + others:
        cells = [life.name, len(life.rows)]
        for result in (score(life, default_alarm), score(life, rms_rule)):
            warning = "none" if result.warning_s is None else f"{result.warning_s:.0f}"
            cells += [", ".join(map(str, result.raises)), warning]
        print_row(*cells)


def print_healthy(seeds):
    print_header(
        f"{HEALTHY_WINDOWS:,} windows",
        "lives with a raise",
        "time in notice",
        "rise at which slow wear raises",
    )
    wear = vibration_lives.slow_wear(HEALTHY_WINDOWS)
    for kind in vibration_lives.HEALTHY:
        lives = [kind(np.random.default_rng(1000 + seed), HEALTHY_WINDOWS) for seed in range(seeds)]
        healthy = [watch({"vib": life}, vibration_lives.INTERVAL_S) for life in lives]
        worn = [watch({"vib": life * wear}, vibration_lives.INTERVAL_S) for life in lives]
        rises = [wear[seen.first_raise] if seen.changes else math.inf for seen in worn]
        print_row(
            kind.__name__,
            f"{sum(bool(seen.changes) for seen in healthy)} of {seeds}",
            f"{np.mean([seen.notice_share for seen in healthy]):.1%}",
            f"{min(rises):.1f} to {max(rises):.1f}",
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="healthy lives of each kind")
    options = parser.parse_args()
    lives = bearing_lives()
    print_bearings(*lives)
    if options.seeds:
        print_healthy(options.seeds)


if __name__ == "__main__":
    main()
