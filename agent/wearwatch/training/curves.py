"""Learns what a fleet's failed units say about each curve: priors, bounds and warnings."""

import numpy as np

from wearwatch.prognosis.regression import Fit, regress
from wearwatch.prognosis.trace import Array
from wearwatch.prognosis.trained.curves import (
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
from wearwatch.prognosis.trained.estimators import AgeOnly
from wearwatch.training.study import Study

STRETCHES = 40
FLOOR_DEPTHS = (0.02, 0.05, 0.1, 0.2, 0.5, 1.5)  # below the indicator of the fleet's best unit
RATES = np.geomspace(0.05, 60, 80)  # β, per life of the unit
LEAST_SIGMA = 1e-3
DOUBT = 0.3  # of one unit's coefficients, as a share of their size; it fades as units are added


class Unsuitable(Exception):
    """A method cannot be fitted to this fleet. The message says why."""


def _histories(study: Study) -> list[tuple[Array, Array, Array]]:
    """Each failed unit's counts, times and values, as a gateway's trace would hold them."""
    binned = (life.binned(course.readings, STRETCHES) for life, course in study.failures)
    return [(counts, ages / study.tracking.typical_life, values) for counts, ages, values in binned]


def fit_bayesian_curve(study: Study, shape: Shape) -> BayesianCurve:
    """The prior is the mean and covariance of the coefficients of the failed units."""
    histories = _histories(study)

    def fits_above(floor: float) -> list[Fit]:
        return [
            regress(design(shape, times), *linearised(shape, floor, values, counts))
            for counts, times, values in histories
        ]

    def misfit(floor: float) -> float:
        curves = (
            restored(shape, floor, design(shape, times) @ fit.coefficients.mean) - values
            for fit, (_, times, values) in zip(fits_above(floor), histories, strict=True)
        )
        return float(np.mean([np.mean(error**2) for error in curves]))

    floor = 0.0
    if shape in LOGARITHMIC:
        lowest = min(float(np.quantile([values.min() for *_, values in histories], 0.1)), 0.0)
        floor = min((lowest - depth for depth in FLOOR_DEPTHS), key=misfit)
    fits = fits_above(floor)
    coefficients = np.array([fit.coefficients.mean for fit in fits])
    mean = coefficients.mean(axis=0)
    # A few units cannot show how much units differ, and their covariance alone is singular.
    doubt = np.diag((DOUBT * (np.abs(mean) + DOUBT) / len(fits)) ** 2)
    scatter = (coefficients - mean).T @ (coefficients - mean) / max(len(fits) - 1, 1)
    return BayesianCurve(
        typical_life=study.tracking.typical_life,
        shape=shape,
        floor=floor,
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
    seen = []
    for life, course in study.failures:
        first, second = (
            study.limit(which).first_beyond(course, study.tracking.extras) for which in (0, 1)
        )
        if first is not None and second is not None and life.ages[first] < life.ages[second]:
            ratio = anomaly_ratio(life.ages[first], life.ages[second], life.length)
            span = life.ages[second] - life.ages[first]
            seen.append((course.levels[second] - course.levels[first], ratio, span))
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
