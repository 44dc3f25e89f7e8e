"""Estimators that fit a curve to a unit's indicator, guided by the fleet, and extend it to failure.

A curve's time is in typical lives, and the indicator is 1 at the fleet's average failure.
"""

from functools import cached_property
from typing import ClassVar, Literal

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.estimation.regression import (
    Gaussian,
    acceleration_design,
    line_design,
    regress,
)
from wearwatch.models.checks import require, require_shape
from wearwatch.models.estimators import AgeOnly, Estimator
from wearwatch.models.kernel import Svr
from wearwatch.models.tracking import Tracking, Wear

Shape = Literal["exponential", "linear", "power_law", "constant_acceleration"]
LOGARITHMIC: tuple[Shape, ...] = ("exponential", "power_law")
FAILS_AT = 1.0
EARLIEST_TIME = 1e-3  # at age 0 there is no logarithm, nor a slope
LARGEST_EXPONENT = 200.0
_AHEAD = np.linspace(0, 1, 65) ** 2  # in caps; finest near the present
_BEHIND = np.linspace(0.05, 1, 20, endpoint=False)  # in ages
_MOST_AHEAD = 0.15  # of the unit's own level: noise and the smoother's lag explain this much
_RATES_TRIED = np.linspace(0, 1, 9)
_CURVE_POINTS = np.linspace(0, 2, 64)  # square roots of the time to failure


class Curve(Estimator, frozen=True, kw_only=True):
    traced: ClassVar[bool] = True
    typical_life: float

    def check(self, tracking: Tracking) -> None:
        require(self.typical_life == tracking.typical_life, "a curve has another `typical_life`")


class ExtendedCurve(Curve, frozen=True, kw_only=True):
    def fitted(self, wear: Wear, ages: Array) -> Array:
        """The curve through the unit's history so far, at these ages."""
        raise NotImplementedError

    def remaining(self, wear: Wear, cap: float) -> float:
        """A prior or bound in time can carry the curve far past a unit that wears slowly.

        The unit is then placed where the curve had its level, and goes on at its own slower pace.
        """
        ages = np.concatenate([wear.age * _BEHIND, wear.age + cap * _AHEAD])
        curve = self.fitted(wear, ages)
        ahead = np.maximum.accumulate(curve[len(_BEHIND) :])
        if ahead[0] <= (level := wear.level + _MOST_AHEAD) or wear.age <= 0:
            return float(np.interp(FAILS_AT, ahead, cap * _AHEAD))
        then, end = np.interp([level, FAILS_AT], np.minimum.accumulate(curve[::-1])[::-1], ages)
        return float((end - then) * wear.age / then)


class BayesianCurve(ExtendedCurve, frozen=True, kw_only=True, tag="bayesian_curve"):
    """A curve that is linear in its coefficients, whose prior is the fleet's."""

    shape: Shape
    depth: float  # a logarithmic shape is fitted to ln(h − φ), with φ this far below the baseline
    memory: float | None  # in typical lives: older readings fade, as a restart at onset drops them
    mean: Array
    covariance: Array
    sigma: float

    def __post_init__(self) -> None:
        count = design(self.shape, np.ones(1)).shape[1]
        require_shape((count,), mean=self.mean)
        require_shape((count, count), covariance=self.covariance)
        np.linalg.cholesky(self.covariance)  # its LinAlgError is a ValueError
        require(_are_scales(self.sigma, self.depth, self.memory or 1), "a scale is out of range")

    def fitted(self, wear: Wear, ages: Array) -> Array:
        bins, floor = wear.trace.bins(), wear.baseline - self.depth
        values, weights = linearised(self.shape, bins.values - floor, self.depth, bins.counts)
        times = bins.ages / self.typical_life
        if self.memory:
            weights = weights * np.exp((times - times.max()) / self.memory)
        history = design(self.shape, times)
        fit = regress(history, values, weights, Gaussian(self.mean, self.covariance), self.sigma)
        line = design(self.shape, ages / self.typical_life) @ fit.coefficients.mean
        return floor + restored(self.shape, line)


def _are_scales(*numbers: float) -> bool:
    return all(1e-9 < number < 1e30 for number in numbers)


def design(shape: Shape, times: Array) -> Array:
    times = np.maximum(times, EARLIEST_TIME)
    if shape == "constant_acceleration":
        return acceleration_design(times)
    return line_design(np.log(times) if shape == "power_law" else times)


def linearised(shape: Shape, heights: Array, depth: float, counts: Array) -> tuple[Array, Array]:
    """Heights above φ, on the scale where the shape is linear, and their weights."""
    if shape not in LOGARITHMIC:
        return heights, counts
    heights = np.maximum(heights, depth / 4)
    # Near φ the logarithm is mostly noise.
    return np.log(heights), counts * heights**2


def restored(shape: Shape, line: Array) -> Array:
    return np.exp(np.minimum(line, LARGEST_EXPONENT)) if shape in LOGARITHMIC else line


class BoundedExponential(ExtendedCurve, frozen=True, kw_only=True, tag="bounded_exponential"):
    """φ + θ·exp(βt) by least squares, with each parameter between the fleet's quartiles."""

    lowest: Array  # φ, θ, β
    highest: Array

    def __post_init__(self) -> None:
        require_shape((3,), lowest=self.lowest, highest=self.highest)

    def fitted(self, wear: Wear, ages: Array) -> Array:
        bins, (low, high) = wear.trace.bins(), (self.lowest, self.highest)
        rates = low[2] + (high[2] - low[2]) * _RATES_TRIED
        times = bins.ages / self.typical_life
        floor, size, rate = fit_exponential(times, bins.values, bins.counts, rates, low, high)
        return floor + size * np.exp(np.minimum(rate * ages / self.typical_life, LARGEST_EXPONENT))


def fit_exponential(
    times: Array, values: Array, counts: Array, rates: Array, lowest: Array, highest: Array
) -> tuple[float, float, float]:
    """φ, θ and the best β among `rates`. At a given β the rest is linear, so it is solved."""
    weights = counts / counts.sum()
    growth = np.exp(np.minimum(np.outer(rates, times), LARGEST_EXPONENT))
    mean_growth, mean_value = growth @ weights, values @ weights
    centred = growth - mean_growth[:, None]
    size = centred @ (weights * values) / np.maximum(centred**2 @ weights, 1e-30)
    # With two bounded parameters, clipping each in turn gives the exact optimum.
    size = size.clip(lowest[1], highest[1])
    floor = (mean_value - size * mean_growth).clip(lowest[0], highest[0])
    above = values - floor[:, None]
    size = ((growth * above) @ weights / (growth**2 @ weights)).clip(lowest[1], highest[1])
    best = ((above - size[:, None] * growth) ** 2 @ weights).argmin()
    return float(floor[best]), float(size[best]), float(rates[best])


class SvrCurve(Curve, frozen=True, kw_only=True, tag="svr_curve", dict=True):
    """The fleet's degradation curve, slid along time to where it matches the unit's recent past."""

    svr: Svr  # from √(time to failure), and optionally temperature, to the indicator
    temperature: int | None  # among the extra inputs
    memory: float  # in typical lives: how much of the past is matched
    sigma: float  # of a unit about the curve
    life_spread: float  # the deviation of the logarithm of the fleet's lives

    def check(self, tracking: Tracking) -> None:
        super().check(tracking)
        require(self.temperature in (None, *range(len(tracking.extras))), "no temperature input")
        require(len(self.svr.matrix) == 1 + (self.temperature is not None), "the SVR does not fit")
        require(_are_scales(self.sigma, self.life_spread, self.memory), "a scale is out of range")

    @cached_property
    def _curve_of_time(self) -> Array:
        return self.svr.predict(_CURVE_POINTS[:, None])

    def curve(self, wear: Wear, ages_to_failure: Array) -> Array:
        if self.temperature is None:
            points = self._curve_of_time
        else:
            temperatures = np.full(len(_CURVE_POINTS), wear.extras[self.temperature])
            points = self.svr.predict(np.column_stack([_CURVE_POINTS, temperatures]))
        roots = np.sqrt(np.maximum(ages_to_failure, 0) / self.typical_life)
        return np.asarray(np.interp(roots, _CURVE_POINTS, points))

    def remaining(self, wear: Wear, cap: float) -> float:
        bins, candidates = wear.trace.bins(), 3 * self.typical_life * _AHEAD[1:]
        ago = bins.ages[-1] - bins.ages
        weights = bins.counts * np.exp(-np.abs(ago) / (self.memory * self.typical_life))
        misfit = (self.curve(wear, candidates[:, None] + ago) - bins.values) ** 2 @ weights
        # Where the curve is flat every shift matches, and the fleet's lives decide.
        lives = (max(wear.age, 0) + candidates) / self.typical_life
        surprise = misfit / weights.sum() / self.sigma**2 + (np.log(lives) / self.life_spread) ** 2
        belief = np.exp((surprise.min() - surprise) / 2) * np.gradient(candidates) / lives
        return float(np.average(np.sqrt(np.minimum(candidates, cap)), weights=belief)) ** 2


class TwoWarnings(Curve, frozen=True, kw_only=True, tag="two_warnings"):
    """From the first warning, forecasts the second, and adds the fleet's share after it."""

    rise: float  # of the smoothed indicator, from the first warning to the second
    ratio: float
    usual_span: float  # between the warnings
    unwarned: AgeOnly

    def remaining(self, wear: Wear, cap: float) -> float:
        if wear.warned_at is None:
            after_warning = life_left(self.usual_span, 0, self.ratio)
            return max(self.unwarned.remaining(wear, cap), after_warning)
        gone, bins = wear.age - wear.warned_at, wear.trace.bins()
        bins = bins.since(int(np.searchsorted(bins.ages, wear.warned_at)))
        span = max(self.usual_span, gone)
        if len(bins.ages) > 2:
            since = (bins.ages - wear.warned_at) / self.typical_life
            start, slope = regress(line_design(since), bins.values, bins.counts).coefficients.mean
            if slope > 1e-9:
                span = self.typical_life * (wear.warned_level + self.rise - start) / slope
        return life_left(float(span), gone, self.ratio)


def anomaly_ratio(first_warning: float, second_warning: float, failure: float) -> float:
    """Sutrisno et al. 2012: the life after the second warning, in spans between the warnings."""
    return (failure - second_warning) / (second_warning - first_warning)


def life_left(span: float, gone: float, ratio: float) -> float:
    """For a forecast `span` between the warnings, of which `gone` has passed."""
    return span * (1 + ratio) - gone
