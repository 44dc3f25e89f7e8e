"""What one failed life showed: where each feature began and ended, and how clearly it moved."""

from typing import NamedTuple, Self

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.indicator.ranking import NEW_SHARE, STRETCHES, WORN_SHARE, binned
from wearwatch.forecast.indicator.smoothing import MAD_PER_SIGMA

FEWEST_ROWS = 4
_UNSEEN_END = 0.05  # of a life: a feature that is missing for longer did not see the failure
_LATE_REPORT = 0.3  # of a life: how long after a failure it may have been closed
_CLEAR_FALL = 8.0  # in deviations of the noise


class Signs(NamedTuple):
    """By feature. All are NaN for one that did not see the end of the life."""

    ages: Array
    rows: Array  # with no gaps
    new: Array
    worn: Array
    clarity: Array  # the move, over the scatter about a path that only goes that way

    @classmethod
    def of(cls, ages: Array, rows: Array) -> Self:
        rows = np.column_stack([_without_gaps(ages, column) for column in rows.T])
        ages, rows = ages[: (end := failure_row(rows) + 1)], rows[:end]
        spent, noise = (ages - ages[0]) / np.ptp(ages), _noise(rows)
        new = np.median(rows[spent <= NEW_SHARE], axis=0)
        # One wild reading at the end is no sign, since it would give no warning.
        last = rows[-max(3, round(WORN_SHARE * len(rows))) :]
        move = np.median(last, axis=0) - new
        # Sorting makes a path monotone (Chernozhukov, Fernández-Val and Galichon 2009).
        rising = binned(ages, _middles(rows), STRETCHES)[2] * np.sign(move)
        scatter = np.mean(np.square(rising - np.sort(rising, axis=0)), axis=0)
        errors = np.sqrt(scatter + noise**2 * (1 / len(last) + 1 / np.sum(spent <= NEW_SHARE)))
        worn = np.array([_last_level(column) for column in rows.T])
        return cls(ages, rows, new, worn, move / np.maximum(errors, 1e-30))


def _without_gaps(ages: Array, values: Array) -> Array:
    known = np.isfinite(values)
    if known.sum() < FEWEST_ROWS or ages[-1] - ages[known][-1] > _UNSEEN_END * np.ptp(ages):
        return np.full(len(ages), np.nan)
    return np.asarray(np.interp(ages, ages[known], values[known]))


def _noise(rows: Array) -> Array:
    """Of one reading, from second differences; at least that of rounding to the smallest step."""
    steps = np.abs(np.diff(rows, axis=0))
    smallest = np.where(steps > 0, steps, steps.max(axis=0)).min(axis=0)
    white = np.median(np.abs(np.diff(rows, 2, axis=0)), axis=0) / (MAD_PER_SIGMA * np.sqrt(6))
    return np.asarray(np.where(white > 0, white, smallest / 2))


def _middles(rows: Array) -> Array:
    """Running medians of three, which keep a step and drop a spike."""
    middles = np.median([rows[:-2], rows[1:-1], rows[2:]], axis=0)
    return np.concatenate([middles[:1], middles, rows[-1:]])


def failure_row(rows: Array) -> int:
    """The last, unless the readings fell back from their worst: the repair was entered late."""
    new = np.median(rows[: len(rows) // 10 + 1], axis=0)
    worn = np.nan_to_num((_middles(rows) - new) / np.maximum(_noise(rows), 1e-30))
    sizes = np.linalg.norm(worn, axis=1)
    falls = ((worn[:-1] - worn[1:]) * worn[:-1]).sum(axis=1) / np.maximum(sizes[:-1], 1e-30)
    first = max(round((1 - _LATE_REPORT) * len(rows)), FEWEST_ROWS)
    if first < len(falls):
        row = first + int(falls[first:].argmax())
        stays_back = (worn[row + 1 :] @ worn[row]).max() < sizes[row] ** 2 / 2
        stays_back &= sizes[row + 1 :].max() < sizes[row]  # else it ran in, and then leapt
        if stays_back and falls[row] > max(sizes[:row].max() / 2, _CLEAR_FALL):
            return row
    return len(rows) - 1


def _last_level(values: Array) -> float:
    """The end of the longest line that agrees with all the shorter ones (Lepski 1990)."""
    level, noise = values[-1], _noise(values[-max(len(values) // 10, 12) :, None])[0]
    low, high, count = level - 2 * noise, level + 2 * noise, 4
    while count <= len(values) // 8:
        weights = (6 * np.arange(count) - 2 * count + 4) / (count * (count + 1))
        end, error = weights @ values[-count:], noise * np.linalg.norm(weights)
        if not low <= end <= high:
            break
        level, count = end, 2 * count
        low, high = max(low, end - 2 * error), min(high, end + 2 * error)
    return float(level)
