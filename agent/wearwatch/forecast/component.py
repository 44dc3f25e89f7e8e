"""The arithmetic of a health indicator: rank the features, then take their first component."""

import numpy as np

from wearwatch.forecast.trace import Array


def monotonicity(series: Array) -> Array:
    """|rises − falls| / (n − 1) down each column: 1 for a feature that only moves one way."""
    steps = np.sign(np.diff(series, axis=0))
    return np.asarray(np.abs(steps.sum(axis=0)) / max(len(steps), 1))


def first_component(standardised: Array) -> Array:
    """The unit loadings, of either sign, of rows that have zero mean."""
    return np.asarray(np.linalg.eigh(standardised.T @ standardised)[1][:, -1])
