"""Learns what a fleet's failed units say about each curve: priors, bounds and warnings."""

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.estimation.regression import Fit, regress
from wearwatch.forecast.indicator.ranking import binned
from wearwatch.models.curves import (
    LOGARITHMIC,
    BayesianCurve,
    BoundedExponential,
    Shape,
    TwoWarnings,
    anomaly_ratio,
    design,
    fit_exponential,
    linearised,
    restored,
)
from wearwatch.models.estimators import AgeOnly
from wearwatch.training.fit.study import Study

STRETCHES = 40
FLOOR_DEPTHS = (0.01, 0.03, 0.1, 0.3, 1.0)  # of φ, below a unit's baseline
RATES = np.geomspace(0.05, 60, 80)  # β, per life of the unit
LEAST_SIGMA = 1e-3
DOUBT = 0.3  # of one unit's coefficients, as a share of their size; it fades as units are added


class Unsuitable(Exception):
    """A method cannot be fitted to this fleet. The message says why."""


def _histories(study: Study) -> list[tuple[Array, Array, Array]]:
    """Each failed unit's counts, times and values, as a gateway's trace would hold them."""
    means = (binned(life.ages, by_row.readings, STRETCHES) for life, by_row in study.failures)
    return [(counts, ages / study.tracking.typical_life, values) for counts, ages, values in means]


def fit_bayesian_curve(study: Study, shape: Shape, memory: float | None) -> BayesianCurve:
    """The prior is the mean and covariance of the coefficients of the failed units."""
    rises = [
        (counts, design(shape, times), values - by_row.baseline)
        for (counts, times, values), (_, by_row) in zip(
            _histories(study), study.failures, strict=True
        )
    ]

    def attempt(depth: float) -> tuple[float, float, list[Fit]]:
        misfit, fits = 0.0, []
        for counts, columns, rise in rises:
            fits.append(regress(columns, *linearised(shape, rise + depth, depth, counts)))
            curve = restored(shape, columns @ fits[-1].coefficients.mean)
            misfit += float(np.mean((curve - depth - rise) ** 2))
        return misfit, depth, fits

    depths = FLOOR_DEPTHS if shape in LOGARITHMIC else FLOOR_DEPTHS[:1]
    _, depth, fits = min(map(attempt, depths), key=lambda tried: tried[0])
    coefficients = np.array([fit.coefficients.mean for fit in fits])
    mean = coefficients.mean(axis=0)
    # A few units cannot show how much units differ, and their covariance alone is singular.
    doubt = np.diag((DOUBT * (np.abs(mean) + DOUBT) / len(fits)) ** 2)
    scatter = (coefficients - mean).T @ (coefficients - mean) / max(len(fits) - 1, 1)
    return BayesianCurve(
        typical_life=study.tracking.typical_life,
        shape=shape,
        depth=depth,
        memory=memory,
        mean=mean,
        covariance=scatter + doubt,
        sigma=max(float(np.median([fit.sigma for fit in fits])), LEAST_SIGMA),
    )


def fit_bounded_exponential(study: Study) -> BoundedExponential:
    free = np.full(3, np.inf)
    parameters = [
        fit_exponential(times, values, counts, RATES / times[-1], -free, free)
        for counts, times, values in _histories(study)
    ]
    lowest, highest = np.percentile(parameters, [25, 75], axis=0)
    return BoundedExponential(
        typical_life=study.tracking.typical_life, lowest=lowest, highest=highest
    )


def fit_two_warnings(study: Study, unwarned: AgeOnly) -> TwoWarnings:
    """The medians over the failed units that gave both warnings, in order."""
    seen, levels = [], (study.warning_level(0), study.warning_level(1))
    for life, by_row in study.failures:
        first, second = (level.first_beyond(by_row, study.tracking.extras) for level in levels)
        if first is not None and second is not None and life.ages[first] < life.ages[second]:
            ratio = anomaly_ratio(life.ages[first], life.ages[second], life.length)
            span = life.ages[second] - life.ages[first]
            seen.append((by_row.levels[second] - by_row.levels[first], ratio, span))
    if not seen:
        raise Unsuitable("no failed unit passes the first warning and later the second")
    rise, ratio, span = np.median(seen, axis=0).tolist()
    return TwoWarnings(
        typical_life=study.tracking.typical_life,
        rise=rise,
        ratio=ratio,
        usual_span=span,
        unwarned=unwarned,
    )
