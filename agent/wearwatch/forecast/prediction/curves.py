"""Forecasts from one published curve. Values are progress, and ages run from −1 to 0."""

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.estimation.onset import LEAST_READINGS, best_move
from wearwatch.forecast.estimation.regression import Fit, acceleration_design, line_design, regress
from wearwatch.forecast.estimation.trace import Bins
from wearwatch.forecast.prediction.draws import (
    ENDLESS,
    HORIZON,
    first_crossings,
    normal_draws,
    student_factors,
)

_MOST_CORRELATION = 0.9


def gebraeel_lives(bins: Bins, asymptote: float, restart: bool) -> Array:
    """h = φ + θ·exp(βt + ε − σ²/2) for a known φ, with wide priors (Gebraeel et al. 2005).

    With `restart`, what came before the slope began is dropped.
    """
    above = bins.values > asymptote
    if above.sum() < LEAST_READINGS or asymptote >= 1:
        return ENDLESS
    bins = bins.chosen(above)
    bins = bins._replace(values=np.log(bins.values - asymptote))
    if restart and (move := best_move(bins)) and move.first:
        bins = bins.since(min(move.first + 1, len(bins.ages) - LEAST_READINGS))
    design, counts, logs = line_design(bins.ages), bins.counts, bins.values
    fit = regress(design, logs, counts)
    # Noise lowers a bin's log, and growth within the bin raises it, each by half its variance.
    growth = fit.coefficients.mean[1] * bins.widths
    fit = regress(design, logs + (fit.sigma**2 / counts - growth**2 / 12) / 2, counts)
    return drawn_lives(fit, counts, line_design(HORIZON), np.log(1 - asymptote))


def acceleration_lives(bins: Bins) -> Array:
    if len(bins.ages) <= 3:  # a parabola would fit exactly, and hide the noise
        return ENDLESS
    fit = regress(acceleration_design(bins.ages), bins.values, bins.counts)
    return drawn_lives(fit, bins.counts, acceleration_design(HORIZON), 1.0)


def drawn_lives(fit: Fit, counts: Array, future: Array, level: float) -> Array:
    """When a fitted curve, with the columns `future` along HORIZON, may reach `level`."""
    mean, covariance = fit.coefficients
    residuals = fit.residuals * np.sqrt(counts)
    correlation = float(residuals[1:] @ residuals[:-1]) / max(float(residuals @ residuals), 1e-300)
    if correlation * np.sqrt(len(residuals)) < 1:  # no more than white noise shows by chance
        correlation = 0.0
    else:  # a fit takes about this much of it out of the residuals
        correlation = min(correlation + len(mean) / len(residuals), _MOST_CORRELATION)
    redundancy = (1 + correlation) / (1 - correlation)
    freedom = max(len(residuals) / redundancy - len(mean), 3)
    # Correlated residuals leave the pace less certain, and are part of the true condition.
    onward = future - future[0]
    variances = ((future @ covariance) * future).sum(axis=1)
    variances += (redundancy - 1) * ((onward @ covariance) * onward).sum(axis=1)
    variances += (correlation * fit.sigma) ** 2 / counts.mean()
    normals = normal_draws()
    errors = normals[0] * student_factors(freedom, normals[1])
    return first_crossings(future @ mean + errors[:, None] * np.sqrt(variances), level)
