"""Calibrates intervals on the errors made for units that the estimator had not seen.

Rows of one unit are far from independent, so the sample size is the number of units: each has
the same weight, and the quantile is raised by (n + 1)/n, as in hierarchical conformal prediction.
The quantile is taken among similar estimates, which narrows the interval as failure nears.
"""

import numpy as np
from scipy.special import ndtri, stdtrit

from wearwatch.core.arrays import Array
from wearwatch.forecast.experience.similarity import caution
from wearwatch.models.intervals import Intervals
from wearwatch.models.model import AT_THE_CAP

CONFIDENCES = np.array([0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.925, 0.95, 0.975, 0.98, 0.99])
KNOTS = np.append(np.linspace(0, AT_THE_CAP, 24), 1)  # in caps
OFFSET = 0.05  # in caps: errors are ratios, which this keeps finite at failure
# The least deviation believed of an error. A few units can agree by chance, so for them it is more.
LEAST_ERROR, LEAST_ERROR_OF_ONE_UNIT = 0.012, 0.6
NEIGHBOURHOOD = 0.2  # as a share of all estimates, for one unit; it shrinks with the cube root
UNCALIBRATED_FACTOR = 4.0
FEW_UNITS = 20
# A young unit is right for free, as estimate and truth are both capped. Counted in full, those
# rows would vouch for the first estimates that matter, where the errors are largest.
AT_CAP_WEIGHT = 0.4
# A fleet whose few units happen to be alike has small held-out errors and a poor model, both at
# once. So errors are raised for the kinds of unit not yet seen: by 34% for 20 units, 4% for 40.
UNSEEN_UNITS, MOST_FOR_UNSEEN = 14, 1.35


def calibrate(estimates: Array, truths: Array, cap: float) -> Intervals:
    """Both are unit × checkpoint, and capped. Fewer than two units calibrate nothing."""
    units = len(estimates)
    if units < 2:
        errors = np.full((len(CONFIDENCES), len(KNOTS)), np.log(UNCALIBRATED_FACTOR))
    else:
        errors = _local_quantiles(estimates.ravel() / cap, truths.ravel() / cap, units)
    least = ndtri((1 + CONFIDENCES) / 2) * max(LEAST_ERROR, LEAST_ERROR_OF_ONE_UNIT / units)
    factors = np.exp(errors.clip(least[:, None], 50))
    lows = ((KNOTS + OFFSET) / factors - OFFSET).clip(0, 1)
    highs = ((KNOTS + OFFSET) * factors - OFFSET).clip(0, 1)
    return Intervals(
        confidences=CONFIDENCES,
        estimates=cap * KNOTS,
        # Neither bound may rise as the estimate falls.
        lows=cap * np.minimum.accumulate(lows[:, ::-1], axis=1)[:, ::-1],
        highs=cap * np.maximum.accumulate(highs, axis=1),
        note=caution(units, FEW_UNITS),
    )


def _local_quantiles(estimates: Array, truths: Array, units: int) -> Array:
    """Confidence × knot."""
    errors = np.abs(np.log((truths + OFFSET) / (estimates + OFFSET)))
    order, ordered = np.argsort(errors), np.sort(estimates)

    def rank(values: Array) -> Array:
        sides = np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")
        return sides / (2 * len(ordered))

    distances = (rank(estimates[order]) - rank(KNOTS)[:, None]) * np.cbrt(units) / NEIGHBOURHOOD
    closeness = -(distances**2) / 2
    weights = np.where((estimates >= 1) & (truths >= 1), AT_CAP_WEIGHT, 1.0)[order]
    shares = np.cumsum(weights * np.exp(closeness - closeness.max(axis=1, keepdims=True)), axis=1)
    # The very largest error is one stray row, not a unit.
    levels = np.minimum(CONFIDENCES * (units + 1) / units, 1 - (1 - CONFIDENCES) / 4)
    quantiles = [errors[order[np.searchsorted(share, levels * share[-1])]] for share in shares]
    return np.array(quantiles, dtype=np.float64).T * _widening(units)[:, None]


def _widening(units: int) -> Array:
    """n units can vouch for a confidence of n/(n + 1). Student's t extends that to the rest."""
    wanted, vouched = (1 + CONFIDENCES) / 2, (1 + units / (units + 1)) / 2
    for_unseen = min(1 + (UNSEEN_UNITS / units) ** 3, MOST_FOR_UNSEEN)
    return np.asarray(np.maximum(stdtrit(units, wanted) / stdtrit(units, vouched), for_unseen))
