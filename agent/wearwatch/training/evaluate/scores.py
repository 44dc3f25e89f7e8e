"""The field's measures of a forecast of remaining life (Saxena et al. 2010)."""

import numpy as np

from wearwatch.core.arrays import Array

ALPHA = 0.2


def nasa_scores(estimates: Array, truths: Array) -> Array:
    """In cycles, and summed over units. Late costs more than early, and 0 is perfect."""
    late = (estimates - truths).clip(-1000, 1000)
    return np.asarray(np.expm1(np.where(late < 0, -late / 13, late / 10)))


def phm2012_scores(estimates: Array, truths: Array) -> Array:
    """1 when exact. It halves for each 5% too late, or 20% too early."""
    early_percent = 100 * (truths - estimates) / truths
    return np.asarray(0.5 ** np.where(early_percent <= 0, -early_percent / 5, early_percent / 20))


def within_alpha(estimates: Array, truths: Array) -> Array:
    """1 for each estimate inside the α-λ cone, which narrows with the truth, and else 0."""
    return (np.abs(estimates - truths) <= ALPHA * truths).astype(np.float64)


def prognostic_horizon(estimates: Array, truths: Array, tolerance: float) -> float:
    """The true RUL from which one unit's estimates stay within `tolerance` of it; 0 if never."""
    outside = np.flatnonzero(np.abs(estimates - truths) > tolerance)
    first = outside[-1] + 1 if len(outside) else 0
    return float(truths[first]) if first < len(truths) else 0.0
