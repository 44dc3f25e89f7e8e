"""The arithmetic of a health indicator: rank the features, then take their first component."""

from collections.abc import Sequence

import numpy as np

from wearwatch.core.arrays import Array

MOST_NAMED, LEAST_SHARE = 5, 0.05


def monotonicity(series: Array) -> Array:
    """|rises − falls| / (n − 1) down each column: 1 for a feature that only moves one way."""
    steps = np.sign(np.diff(series, axis=0))
    return np.asarray(np.abs(steps.sum(axis=0)) / max(len(steps), 1))


def first_component(standardised: Array) -> Array:
    """The unit loadings, of either sign, of rows that have zero mean."""
    return np.asarray(np.linalg.eigh(standardised.T @ standardised)[1][:, -1])


def leading_shares(names: Sequence[str], rises: Sequence[float]) -> dict[str, float]:
    """The features that carry an indicator, largest first. `rises` sum to its rise since new.

    >>> leading_shares(["a", "b", "c", "d"], [1.0, 3.0, -0.5, 0.01])
    {'b': 0.75, 'a': 0.25}
    """
    total = sum(rise for rise in rises if rise > 0)
    ranked = sorted(zip(names, rises, strict=True), key=lambda each: -each[1])[:MOST_NAMED]
    return {name: round(rise / total, 2) for name, rise in ranked if rise > LEAST_SHARE * total}
