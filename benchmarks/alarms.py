"""The default `anomaly` alarm beside the RMS rule, on failing bearings and on healthy machines.

python -m benchmarks.alarms [--seeds N] [--sensitivity]
"""

import argparse
import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple
from unittest import mock

import numpy as np

from benchmarks.rows import print_header, print_row
from tests.support import vibration_lives
from tests.support.recordings import recording
from wearwatch.core.channel import Channel
from wearwatch.features.extractor import Extractor
from wearwatch.features.machine import Machine
from wearwatch.monitor import anomaly, baseline
from wearwatch.monitor.anomaly import AnomalyDetector, AnomalySettings
from wearwatch.readers.folders import matching_files
from wearwatch.readers.waveform import read_signals

CHANNELS = dict.fromkeys(("horizontal", "vertical"), Channel(kind="vibration"))
FEATURES = [f"{name}.{feature}" for name in CHANNELS for feature in ("rms", "ac_rms", "peak5")]
EARLY_WINDOWS = 50
HEALTHY_WINDOWS = 100_000


class Life(NamedTuple):
    name: str
    interval_s: float
    rows: list[dict[str, float]]


class Score(NamedTuple):
    raises: list[int]  # window numbers, from 1
    warning_s: float | None  # from the raise that stands at the end, to the last window
    messages: int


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
    detector = AnomalyDetector(AnomalySettings(), CHANNELS, life.rows[0])
    state = detector.start()
    return [
        detector.step(state, index * life.interval_s, row).severity
        for index, row in enumerate(life.rows)
    ]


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
    return Score(raises, warning_s, sum(before != now for _, (before, now) in steps))


def is_as_early(life):
    ours, theirs = score(life, default_alarm).warning_s, score(life, rms_rule).warning_s
    return bool(ours) and ours >= (theirs or 0)


def first_raise(series, interval_s=10.0):
    """The index at which a series of RMS values first raises the alarm, or None."""
    detector = AnomalyDetector(AnomalySettings(), {"x": Channel(kind="vibration")}, ["x.ac_rms"])
    state = detector.start()
    for index, value in enumerate(series.tolist()):
        if detector.step(state, index * interval_s, {"x.ac_rms": value}).severity:
            return index
    return None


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
    scores = [score(life, default_alarm) for life in pronostia + others]
    raises = sum(len(result.raises) for result in scores)
    print(f"\n{raises} raises (target: at most 10) in {sum(s.messages for s in scores)} messages.")
    early = sum(map(is_as_early, pronostia))
    print(f"At least as early as the rule on {early} of {len(pronostia)} (target: 6 of 8).")


def print_healthy(seeds):
    print_header(
        f"{HEALTHY_WINDOWS:,} windows", "lives with a raise", "level at which slow wear raises"
    )
    wear = vibration_lives.slow_wear(HEALTHY_WINDOWS)
    for kind in vibration_lives.HEALTHY:
        lives = [kind(np.random.default_rng(1000 + seed), HEALTHY_WINDOWS) for seed in range(seeds)]
        false = sum(first_raise(series) is not None for series in lives)
        found = [first_raise(series * wear) for series in lives]
        levels = [math.inf if index is None else wear[index] for index in found]
        print_row(kind.__name__, f"{false} of {seeds}", f"{min(levels):.1f} to {max(levels):.1f}")


def variants():
    """The default with one setting moved, as (name, patch)."""
    for ratio in (1.5, 2.0):
        moved = {
            name: replace(getattr(anomaly, name), margin=math.log(ratio))
            for name in ("VIBRATION", "IMPACTS")
        }
        yield f"ratio {ratio}", mock.patch.multiple(anomaly, **moved)
    for name, counts in (("VIBRATION", (2, 4)), ("IMPACTS", (5, 20))):
        for count in counts:
            tolerance = replace(getattr(anomaly, name), persistence=count)
            yield f"{name} persistence {count}", mock.patch.object(anomaly, name, tolerance)
    for name, values in {
        "LEARNING_WINDOWS": (10, 40),
        "NOISE_SIGMAS": (3, 6),
        "SWING_HEADROOM": (1, 2),
        "PULL": (0.1, 0.4),
        "BY_CHANCE": (1e-6, 1e-10),
        "SPIKE_MEMORY_WINDOWS": (25, 100),
        "CLEARING_WINDOWS": (50, 200),
    }.items():
        for value in values:
            yield f"{name} {value}", mock.patch.object(baseline, name, value)


def print_sensitivity(pronostia, others):
    print_header("one setting moved", "raises", "standing at the end", "as early as the rule")
    for name, patch in variants():
        with patch:
            scores = [score(life, default_alarm) for life in pronostia + others]
            early = sum(map(is_as_early, pronostia))
        raises = sum(len(result.raises) for result in scores)
        print_row(name, raises, sum(bool(s.warning_s) for s in scores), early)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="healthy lives of each kind")
    parser.add_argument("--sensitivity", action="store_true", help="also move each setting")
    options = parser.parse_args()
    lives = bearing_lives()
    print_bearings(*lives)
    if options.seeds:
        print_healthy(options.seeds)
    if options.sensitivity:
        print_sensitivity(*lives)


if __name__ == "__main__":
    main()
