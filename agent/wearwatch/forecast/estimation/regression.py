"""Bayesian regression for the curves that are linear in their coefficients."""

from typing import NamedTuple

import numpy as np

from wearwatch.core.arrays import Array


class Gaussian(NamedTuple):
    """What is believed about a curve's coefficients."""

    mean: Array
    covariance: Array


class Fit(NamedTuple):
    coefficients: Gaussian
    sigma: float  # the deviation of one reading about the curve
    residuals: Array


def line_design(ages: Array) -> Array:
    """Columns for intercept and slope. Through ln(h − φ), these are Gebraeel's ln θ and β."""
    return np.stack([np.ones_like(ages), ages], axis=-1)


def acceleration_design(ages: Array) -> Array:
    """Columns for a, b and c: the value is b plus the sum of the speeds a·t + c from 0 to t."""
    return np.stack([ages * (ages + 1) / 2, np.ones_like(ages), ages + 1], axis=-1)


def regress(
    design: Array,
    values: Array,
    counts: Array | None = None,
    prior: Gaussian | None = None,
    sigma: float | None = None,
) -> Fit:
    """The posterior of the coefficients, where each value is the mean of `counts` readings.

    The prior is flat unless given. Without `sigma`, the noise is taken from the residuals.
    """
    weights = np.ones(len(values)) if counts is None else np.sqrt(counts)
    rows, targets = design * weights[:, None], values * weights
    # Ages in seconds, squared, would swamp the constant column.
    sizes = np.linalg.norm(rows, axis=0)
    sizes[sizes == 0] = 1
    rows = rows / sizes
    if sigma is None:
        misfit = targets - rows @ np.linalg.lstsq(rows, targets)[0]
        sigma = float(np.sqrt(misfit @ misfit / max(len(values) - len(sizes), 1)))
    if prior is not None:
        # A Gaussian prior is the same as one more reading for each coefficient.
        root = sigma * np.linalg.inv(np.linalg.cholesky(prior.covariance))
        rows = np.vstack([rows, root / sizes])
        targets = np.concatenate([targets, root @ prior.mean])
    solver = np.linalg.pinv(rows) / sizes[:, None]
    mean = solver @ targets
    return Fit(Gaussian(mean, sigma**2 * solver @ solver.T), sigma, values - design @ mean)
