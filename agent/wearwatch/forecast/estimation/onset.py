"""Has wear begun, and is it still going on?

A significance test repeated at every window fires sooner or later on noise, and at once on noise
that drifts. So a move is judged by its size: against the distance to the failure level, and against
all that the reading has done so far. Values are progress: about 0 when new, 1 at the failure level.
"""

from typing import NamedTuple

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.estimation.noise import NOISE_GUESS
from wearwatch.forecast.estimation.trace import Bins, slopes

LEAST_READINGS = 3
_LEAST_PROGRESS = 0.05  # of the way from the healthy level to failure


class Ramp(NamedTuple):
    """The best description of a life as level at first, and then moving towards failure."""

    first: int  # the bin at which it starts to move
    strength: float  # 1 or more where chance cannot explain the move
    stalled: bool  # it was a single step, or has levelled off


class Move(NamedTuple):
    first: int
    is_step: bool
    fitted: Array


def find_ramp(bins: Bins) -> Ramp | None:
    """None where nothing in the trace moves towards the failure level."""
    if (move := best_move(bins)) is None:
        return None
    counts, readings, baseline = bins.counts, bins.counts.sum(), move.fitted[0]
    rise, distance = move.fitted[-1] - baseline, 1 - baseline
    # A burst of spikes is no ramp, and the longer the life, the longer its longest burst.
    held = np.median(bins.values[-max(LEAST_READINGS, round(np.log2(readings))) :]) - baseline
    if distance <= 0 or min(rise, 3 * held) < _LEAST_PROGRESS / 5 * distance:
        return None
    progress = min(rise, 3 * held) / distance

    guess = (NOISE_GUESS * distance) ** 2
    misses = (bins.values - move.fitted) * np.sqrt(counts)
    trend_within = counts * (slopes(move.fitted, bins.ages) * bins.widths) ** 2 / 12
    total = (misses @ misses + (bins.scatter - trend_within).clip(0).sum() + guess) / (readings - 1)
    white = min((bins.jitter.sum() + guess) / (readings - 1), total)
    # White noise averages out along the ramp, as far as it is sure to be white. Drift does not.
    on_ramp = counts[move.first :].sum()
    unsure = min(3 / on_ramp + 2 / np.sqrt(readings), 1)
    deviations = rise / np.sqrt(total - white + white * unsure)

    # The smaller the move, and the less is known of the noise, the cleaner the move must be.
    durbin_watson = np.sum(np.diff(misses) ** 2) / (misses @ misses + guess)
    independent = max(min(readings * white / total, len(misses) * durbin_watson) / 2, 3)
    needed = 3 + (0.3 + 9 / (readings - 2)) / progress + 0.2 / (independent * progress**3)
    # With no level stretch before it, a small ramp may be the first morning's warming up.
    least_progress = _LEAST_PROGRESS * (1 + on_ramp / readings)
    strength = float(min(deviations / needed, progress / least_progress))

    return Ramp(move.first, strength, _has_stalled(bins, move, white))


def _has_stalled(bins: Bins, move: Move, white: float) -> bool:
    """A ramp gets the benefit of the doubt. A step must be followed by clear growth."""
    little = (move.fitted[-1] - move.fitted[0]) / 40
    since = bins.since(move.first + 2 * move.is_step)  # the step may lie within the next bin
    gain, error = _latest_gain(since, 4, white)
    if gain + error < little:
        return True
    gain, error = _latest_gain(since, 2, white)
    return move.is_step and bool(gain - 3 * error < little)


def best_move(bins: Bins) -> Move | None:
    """The least-squares choice of a line, a parabola or a step, and of the bin where it starts."""
    starts = bins.ages[: 1 - LEAST_READINGS]
    starts = starts[starts < bins.ages[-1], None]
    if not len(starts):
        return None
    straight = np.maximum(bins.ages - starts, 0) / (bins.ages[-1] - starts)
    shapes = np.concatenate([straight, straight**2, straight > 0])
    shares = bins.counts / bins.counts.sum()
    shapes -= (shapes @ shares)[:, None]
    mean = bins.values @ shares
    products = shapes @ (shares * (bins.values - mean))
    rises = products / (shapes**2 @ shares)
    best = int(np.argmax(rises * np.abs(products)))
    kind, first = divmod(best, len(starts))
    return Move(first, kind == 2, mean + rises[best] * shapes[best])


def _latest_gain(bins: Bins, parts: int, white: float) -> tuple[float, float]:
    """How far the last part's mean is above the one before it, and the error of that from noise."""
    ago = bins.ages[-1] - bins.ages
    weights = bins.counts * (np.floor(parts * ago / (ago[0] * 1.001 or 1)) == [[0], [1]])
    readings = weights.sum(axis=1)
    if readings.min() < 2:
        return 0.0, np.inf
    last, before = weights @ bins.values / readings
    return float(last - before), float(np.sqrt(white * (1 / readings).sum()))
