"""The shaft's speed during a window: fixed, from a channel, or from a tachometer's pulses."""

import math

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


def revolutions_per_second(tachometer: Signal, pulses_per_revolution: int) -> float | None:
    """From a waveform of pulses, or from their times. 0 without pulses; None if erratic."""
    samples = tachometer.samples
    times_s = samples[np.isfinite(samples)]  # a column of times may be shorter than its table
    if not len(times_s) and len(samples):
        return None
    if not (times_s[1:] > times_s[:-1]).all():  # then it is a waveform, which also falls
        if not tachometer.sample_rate_hz or len(times_s) < len(samples):
            return None
        times_s = _rising_edges(samples) / tachometer.sample_rate_hz
    if not len(times_s):
        return 0.0
    if len(times_s) < 2:
        return None
    # Whole revolutions where there are some, since the marks on a shaft are unevenly spaced.
    pulses = pulses_per_revolution if len(times_s) > FEWEST_TURNS * pulses_per_revolution else 1
    durations_s = times_s[pulses:] - times_s[:-pulses]
    usual_s = np.median(durations_s)
    steady_s = durations_s[np.abs(durations_s - usual_s) <= STEADY * usual_s / pulses]
    if len(steady_s) < STEADY_SHARE * len(durations_s):
        return None
    return pulses / pulses_per_revolution / float(steady_s.mean())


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
