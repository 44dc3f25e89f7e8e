"""Follows one unit's wear: from rows of features to all that an estimator may look at."""

from typing import NamedTuple

import msgspec
import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.estimation.trace import Trace
from wearwatch.forecast.indicator.component import leading_shares
from wearwatch.forecast.indicator.shares import steady_shares
from wearwatch.forecast.indicator.smoothing import smooth_next
from wearwatch.forecast.settings import Smoothing
from wearwatch.models.averages import BASELINE, MEMORY_SPANS, RECENT, Averages, advance
from wearwatch.models.checks import require, require_shape
from wearwatch.models.indicator import FleetIndicator

LARGEST_READING = 1e30  # keeps squares finite
# The indicator has risen since new once a calm mean of it has by this much, or itself by that much.
_CALM_RISE, _SUDDEN_RISE = 0.1, 0.25
_LAG = float(MEMORY_SPANS[1] - MEMORY_SPANS[0])


class Wear(msgspec.Struct):
    """One unit's state."""

    averages: Averages = msgspec.field(default_factory=Averages)
    trace: Trace = msgspec.field(default_factory=Trace)  # of the indicator
    level: float = 0.0  # the smoothed indicator
    baseline: float = 0.0  # the indicator when the unit was new
    smoother: list[float] = []
    held: list[float] = []  # the last known value of each standardised feature
    extras: list[float] = []  # and of each extra input
    warned_at: float | None = None  # the age at the first warning
    warned_level: float = 0.0
    degrading: bool = False
    has_curve: bool = False
    by_feature: Averages = msgspec.field(default_factory=Averages)  # standardised
    shares: list[float] = []  # of the indicator's rise

    @property
    def age(self) -> float:
        return self.averages.age


class WearByRow(NamedTuple):
    """What was known after each row."""

    means: Array  # of the components
    readings: Array  # of the indicator, as the curves are fitted to it
    levels: Array  # the smoothed indicator
    extras: Array
    baseline: float  # of the indicator, after the last row


class WarningLevel(msgspec.Struct, frozen=True, kw_only=True):
    """A warning level on a feature, or without one on the smoothed indicator."""

    feature: str | None = None
    level: float
    rising: bool = True

    def first_beyond(self, by_row: WearByRow, extras: list[str]) -> int | None:
        """The first row that is past the level."""
        values = by_row.extras[:, extras.index(self.feature)] if self.feature else by_row.levels
        beyond = values > self.level if self.rising else values < self.level
        return int(beyond.argmax()) if beyond.any() else None


class Tracking(msgspec.Struct, frozen=True, kw_only=True):
    indicator: FleetIndicator
    typical_life: float
    smoothing: Smoothing | None = None  # by default, the shortest of the fading means
    extras: list[str]  # features that an estimator reads as they are
    usual_extras: Array  # stand in until the first reading
    first_warning: WarningLevel

    def __post_init__(self) -> None:
        require(self.typical_life > 1e-9, "`typical_life` must be positive")
        require(self.first_warning.feature in (None, *self.extras), "the warning has no input")
        require_shape((len(self.extras),), usual_extras=self.usual_extras)

    @property
    def inputs(self) -> list[str]:
        """The columns of the rows to follow."""
        return self.indicator.inputs + self.extras

    def pace(self, state: Wear) -> float:
        """The indicator's rise per unit of age, from how far a longer mean lags the shortest."""
        longer = float(self.indicator.wear(np.array(state.averages.means[RECENT + 1])))
        return max(state.level - longer, 0.0) / (_LAG * self.typical_life)

    def follow_shares(self, state: Wear) -> dict[str, float]:
        """After each single row: the features that carry the indicator's rise since new."""
        indicator, own = self.indicator, state.averages
        if not state.by_feature.means and own.age > own.first_age:
            # An earlier release kept only the components' means, which tell the features' roughly.
            means = np.array(own.means) @ np.linalg.pinv(indicator.loadings)
            state.by_feature = Averages(own.first_age, own.age, state.held, means.tolist())
        row = np.array([state.held])
        (means,) = advance(state.by_feature, np.array([own.age]), row, self.typical_life)
        calm = means[RECENT : RECENT + 2].mean(axis=0)
        rises = (calm - means[BASELINE]) * (indicator.loadings @ indicator.direction)
        strength = max(rises.sum() / _CALM_RISE, (state.level - state.baseline) / _SUDDEN_RISE)
        state.shares = steady_shares(state.shares, rises, strength)
        return leading_shares(indicator.features, state.shares) if state.shares else {}

    def follow(self, state: Wear, ages: Array, rows: Array, *, traced: bool = False) -> WearByRow:
        """Take in one row or many, with NaN for a missing value."""
        indicator, split = self.indicator, rows.shape[1] - len(self.extras)
        standard = indicator.clipped(indicator.standardised(rows[:, :split]))
        standard = filled(standard, state.held or [0.0] * standard.shape[1])
        extras = filled(rows[:, split:], state.extras or self.usual_extras.tolist())
        state.held, state.extras = standard[-1].tolist(), extras[-1].tolist()

        components = standard @ indicator.loadings
        means = advance(state.averages, ages, components, self.typical_life)
        readings, levels = indicator.wear(components), indicator.wear(means[:, RECENT])
        if self.smoothing:
            smooth = [smooth_next(state.smoother, value, self.smoothing) for value in readings]
            readings = levels = np.array(smooth)
        state.level, state.baseline = float(levels[-1]), float(indicator.wear(means[-1, BASELINE]))
        if traced:
            for age, reading in zip(ages.tolist(), readings.tolist(), strict=True):
                state.trace.add(age, reading)
        by_row = WearByRow(means, readings, levels, extras, state.baseline)
        if state.warned_at is None:
            row = self.first_warning.first_beyond(by_row, self.extras)
            if row is not None:
                state.warned_at, state.warned_level = float(ages[row]), float(levels[row])
        return by_row


def filled(rows: Array, before: list[float]) -> Array:
    """Each missing value replaced by the last one known in its column."""
    if not np.isnan(rows).any():
        return rows
    padded = np.concatenate([[before], rows])
    known = np.where(np.isnan(padded), 0, np.arange(len(padded))[:, None])
    return np.take_along_axis(padded, np.maximum.accumulate(known), axis=0)[1:]
