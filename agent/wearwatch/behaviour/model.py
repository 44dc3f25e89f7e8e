"""One model for all watched features.

There are two expectations. The one from the duty alone shows what moves every channel together.
The one from the duty and the other channels shows one part going its own way.
"""

import math
from typing import NamedTuple

import msgspec
import numpy as np

from wearwatch.behaviour.duty import DutyTerms
from wearwatch.core.arrays import Array, Mask

FROM_DUTY, FROM_OTHERS = 0, 1  # the rows of every array that has both expectations
# A duty's leverage is about one over the number of readings that were learned near it.
KNOWN_LEVERAGE, FAMILIAR_LEVERAGE = 0.45, 0.2


class Model(msgspec.Struct, array_like=True):
    """Its last axis is the watched features. It expects the machine as it was in early life."""

    terms: DutyTerms | None
    intercepts: Array  # NaN for a feature of which nothing is learned
    weights: Array  # a row for each term
    term_means: Array
    term_covariance: Array  # of the weights, in units of the noise
    precision: Array  # turns residuals from the duty into residuals from the other channels
    drift: Array  # how far each has moved since early life, by each expectation
    extremes: Array  # the lowest and the highest that any learned duty gives
    margins: Array
    counts: Array  # each sensor's own step
    variances: Array  # of the residuals from the duty, in the sample
    is_duty: Mask  # a load, a counter or the air: it is expected from its own past alone
    has_seasons: Mask  # a temperature that no reading of the air explains
    at_reference: Array | None = None  # what is expected at the reference duty

    def beyond_extremes(self, values: Array) -> Array:
        """The least residuals that any learned duty leaves."""
        least: Array = values - np.clip(values, *self.extremes)
        return least

    def note_drift(self, drift: Array) -> None:
        # The others may explain a feature's drift, as by a season, but their own never adds to it.
        own = np.minimum(
            np.maximum(self.precision @ drift, np.minimum(drift, 0)), np.maximum(drift, 0)
        )
        self.drift = np.array([drift, own])


class Expectation(NamedTuple):
    values: Array
    leverage: float  # how little was learned near this duty; infinite outside all that was
    distance: float = 0.0  # from the nearest learned duty, in ranges of the duty

    @property
    def is_known(self) -> bool:
        return self.leverage <= KNOWN_LEVERAGE


def from_duty(model: Model, duty: Array, lags: Array) -> Expectation:
    if model.terms is None:
        return Expectation(model.intercepts, 0.0)
    terms, squares = model.terms.of(duty, lags)
    terms -= model.term_means
    distance = math.sqrt(squares.min())
    is_outside = distance > model.terms.reach
    leverage = np.inf if is_outside else float(terms @ model.term_covariance @ terms)
    return Expectation(model.intercepts + terms @ model.weights, leverage, distance)


def from_others(model: Model, residuals: Array) -> Array:
    """Given the residuals from the duty, what the other channels leave unexplained of each."""
    recent = residuals - model.drift[FROM_DUTY]
    if np.count_nonzero(missing := np.isnan(recent)):
        # A missing channel stands at what the others expect of it, so it tells nothing.
        rows, recent[missing] = model.precision[missing], 0.0
        recent[missing] = -np.linalg.solve(rows[:, missing], rows @ recent)
    unexplained: Array = model.precision @ recent + model.drift[FROM_OTHERS]
    unexplained[missing] = np.nan
    return unexplained
