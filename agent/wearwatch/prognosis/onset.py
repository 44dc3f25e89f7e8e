"""Has wear begun?

A significance test repeated at every window fires sooner or later on noise, and at once on noise
that drifts. So the rise is judged by its size: against the distance to the failure level, and
against all that the reading has done so far without wearing out.
"""

from typing import NamedTuple

import numpy as np

from wearwatch.prognosis.trace import Bins, slopes

LEAST_READINGS = 3
LEAST_PROGRESS = 0.05
LEAST_DEVIATIONS = 6.0
_WANDER_DOUBT = 1.0  # how many more deviations a short or drifting history must show
_NOISE_GUESS = 0.01  # counts as one reading: a few readings can line up by chance


class Ramp(NamedTuple):
    """The best description of a life as level at first and then moving towards failure."""

    first: int  # the bin at which it starts to move
    baseline: float
    progress: float  # the share of the way from `baseline` to the failure level
    strength: float  # 1 or more where chance cannot explain the move


def find_ramp(bins: Bins, fails_at: float) -> Ramp | None:
    """None where nothing in the trace moves towards `fails_at`. Values must rise towards it."""
    counts, readings = bins.counts, bins.counts.sum()
    starts = bins.ages[: 1 - LEAST_READINGS]
    starts = starts[starts < bins.ages[-1], None]
    if not len(starts):
        return None
    straight = np.maximum(bins.ages - starts, 0) / (bins.ages[-1] - starts)
    shapes = np.concatenate([straight, straight**2])
    shape_means, mean = shapes @ counts / readings, bins.values @ counts / readings
    centred = shapes - shape_means[:, None]
    products = centred @ (counts * (bins.values - mean))
    rises = products / (centred**2 @ counts)
    best = int(np.argmax(rises * np.abs(products)))
    rise, baseline = rises[best], mean - rises[best] * shape_means[best]
    if rise <= 0 or baseline >= fails_at:
        return None

    first, distance = best % len(starts), fails_at - baseline
    fitted = baseline + rise * shapes[best]
    trend_within = counts * (slopes(fitted, bins.ages) * bins.widths) ** 2 / 12
    squares = counts @ (bins.values - fitted) ** 2 + (bins.scatter - trend_within).clip(0).sum()
    guess = (_NOISE_GUESS * distance) ** 2
    total = (squares + guess) / (readings - 1)
    white = min((bins.jitter.sum() + guess) / (readings - 1), total)
    # White noise averages out along the ramp, as far as it is sure to be white. Drift does not.
    unsure = min(3 / counts[first:].sum() + 2 / np.sqrt(readings), 1)
    deviations = rise / np.sqrt(total - white + white * unsure)
    independent = max(readings * white / total / 2, 3)
    progress = rise / distance
    needed = LEAST_DEVIATIONS + _WANDER_DOUBT / (independent * progress**2)
    strength = min(deviations / needed, progress / LEAST_PROGRESS)
    return Ramp(first, float(baseline), float(progress), float(strength))
