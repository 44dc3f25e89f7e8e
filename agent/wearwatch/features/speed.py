"""The shaft's speed during a window: fixed, from a channel, or from a tachometer's pulses."""

import math
from typing import NamedTuple

import numpy as np

from wearwatch.core.quantities import MINUTE_S
from wearwatch.core.window import Samples, Signal
from wearwatch.features.time_domain import standardised

# Revolutions per second in one of each unit. A channel without a unit is in rpm.
HERTZ_PER_UNIT = {
    **dict.fromkeys(("", "rpm", "1/min", "r/min"), 1 / MINUTE_S),
    **dict.fromkeys(("hz", "rps", "1/s"), 1.0),
    "rad/s": 1 / (2 * math.pi),
}
HYSTERESIS = 0.3  # of the half range, to each side of the pulses' middle level
STEADY = 0.25  # how far a revolution's duration may be from the usual one, and still count
STEADY_SHARE = 0.75
FEWEST_TURNS = 2
TURNS_A_STRETCH = 7
MOST_MARKS = 8  # with more, a missed one shortens a revolution less than a sweep does


class Rotation(NamedTuple):
    """How far a shaft has turned at some moments, which count from the window's start."""

    times_s: Samples
    turns: Samples


class _Speeds(NamedTuple):
    first_s: float  # the first pulse that is surely a true one
    times_s: Samples
    hertz: Samples


def revolutions_per_second(tachometer: Signal, pulses_per_revolution: int) -> float | None:
    """From a waveform of pulses, or from their times. 0 without pulses; None if erratic."""
    if (times_s := _pulse_times_s(tachometer)) is None:
        return None
    if not len(times_s):
        return 0.0
    speeds = _speeds(times_s, pulses_per_revolution)
    return None if speeds is None else 1 / float(np.mean(1 / speeds.hertz))


def rotation(tachometer: Signal, pulses_per_revolution: int) -> Rotation | None:
    """The angle at each pulse, counted past missed and extra ones. None if they are erratic."""
    times_s = _pulse_times_s(tachometer)
    if times_s is None or (speeds := _speeds(times_s, pulses_per_revolution)) is None:
        return None
    pulses_hz = np.interp(times_s, speeds.times_s, speeds.hertz) * pulses_per_revolution
    kept_s, counts = [speeds.first_s], [0]
    for time_s, rate_hz in zip(times_s.tolist(), pulses_hz.tolist(), strict=True):
        passed = (time_s - kept_s[-1]) * rate_hz
        if passed > 0.5 and abs(passed - round(passed)) <= STEADY:
            kept_s.append(time_s)
            counts.append(counts[-1] + round(passed))
    # One mark of the shaft only, where the window has turns enough, since they are unevenly spaced.
    turns = np.array(counts) / pulses_per_revolution
    whole = turns % 1 == 0 if turns[-1] >= FEWEST_TURNS else slice(None)
    found = Rotation(np.array(kept_s)[whole], turns[whole])
    return found if len(found.turns) > 1 else None


def _pulse_times_s(tachometer: Signal) -> Samples | None:
    samples = tachometer.samples
    times_s = samples[np.isfinite(samples)]  # a column of times may be shorter than its table
    if not len(times_s) and len(samples):
        return None
    if (times_s[1:] > times_s[:-1]).all():
        return times_s.astype(np.float64)
    if not tachometer.sample_rate_hz or len(times_s) < len(samples):
        return None
    return _rising_edges(samples) / tachometer.sample_rate_hz  # a waveform, since it also falls


def _speeds(times_s: Samples, pulses_per_revolution: int) -> _Speeds | None:
    """Over each revolution that is like those around it. None unless most are."""
    if len(times_s) < 2:
        return None
    # Whole revolutions where there are some, since the marks on a shaft are unevenly spaced.
    pulses = pulses_per_revolution if len(times_s) > FEWEST_TURNS * pulses_per_revolution else 1
    durations_s = times_s[pulses:] - times_s[:-pulses]
    # Against the medians of stretches, and not of all, so that the speed may sweep.
    count = max(len(durations_s) // (TURNS_A_STRETCH * pulses), 1)
    width = len(durations_s) // count
    medians_s = np.median(durations_s[: count * width].reshape(count, width), axis=1)
    usual_s = np.interp(np.arange(len(durations_s)), (np.arange(count) + 0.5) * width, medians_s)
    steady = np.abs(durations_s - usual_s) <= STEADY * usual_s / min(pulses, MOST_MARKS)
    if np.count_nonzero(steady) < STEADY_SHARE * len(durations_s):
        return None
    starts_s, durations_s = times_s[:-pulses][steady], durations_s[steady]
    hertz = pulses / pulses_per_revolution / durations_s
    return _Speeds(starts_s.item(0), starts_s + durations_s / 2, hertz)


def _rising_edges(samples: Samples) -> Samples:
    """Where the waveform goes from low to high, in samples."""
    if (found := standardised(samples)) is None:
        return np.empty(0)
    level = found[0] - (found[0].min() + found[0].max()) / 2
    decided = np.flatnonzero(np.abs(level) > HYSTERESIS)
    high = level[decided] > 0
    after = decided[1:][high[1:] & ~high[:-1]]
    edges: Samples = after - (level[after] - HYSTERESIS) / (level[after] - level[after - 1])
    return edges
