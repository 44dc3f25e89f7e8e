"""A fleet's health indicator: features, standardised within each regime, on a few components."""

import msgspec
import numpy as np
from numpy.typing import NDArray

from wearwatch.core.arrays import Array
from wearwatch.forecast.indicator.component import with_logarithms
from wearwatch.models.checks import require, require_shape

# Margins beyond the training range, in widths of that range.
FAMILIAR_MARGIN, CLIPPED_MARGIN = 0.25, 1.0


class Regimes(msgspec.Struct, frozen=True, kw_only=True):
    """Operating regimes: clusters of the settings, such as load and speed."""

    settings: list[str]
    gains: Array  # scales each setting, so that distances compare
    centres: Array  # regime × setting, scaled
    reach: float  # how far a training row lay from its centre, at most

    def __post_init__(self) -> None:
        require_shape((len(self.settings),), gains=self.gains)
        require_shape((max(len(self.centres), 1), len(self.settings)), centres=self.centres)

    def nearest(self, settings: Array) -> tuple[NDArray[np.intp], Array]:
        """Each row's regime and its distance from it, which is NaN where a setting is missing."""
        squares = np.square(settings[:, None, :] * self.gains - self.centres).sum(axis=2)
        return squares.argmin(axis=1), np.sqrt(squares.min(axis=1))


class FleetIndicator(msgspec.Struct, frozen=True, kw_only=True):
    """Its input is one row per window: the `features`, then the regimes' settings."""

    features: list[str]
    logged: list[bool]  # which features are taken as logarithms
    regimes: Regimes | None
    means: Array  # regime × feature
    gains: Array  # regime × feature: 1 / deviation, or 0 where it never varied
    lowest: Array  # of each standardised feature, in training
    highest: Array
    loadings: Array  # feature × component
    direction: Array  # of wear, among the components
    origin: float  # the indicator is 0 for the fleet's average new unit, and 1 at its failure

    def __post_init__(self) -> None:
        count, regimes = len(self.features), len(self.regimes.centres) if self.regimes else 1
        require(count == len(self.logged) > 0, "`features` and `logged` do not match")
        require_shape((regimes, count), means=self.means, gains=self.gains)
        require_shape((count,), lowest=self.lowest, highest=self.highest)
        require_shape((max(self.direction.size, 1),), direction=self.direction)
        require_shape((count, self.direction.size), loadings=self.loadings)

    @property
    def inputs(self) -> list[str]:
        return self.features + (self.regimes.settings if self.regimes else [])

    def standardised(self, rows: Array) -> Array:
        """NaN where a feature is missing, or where the regime cannot be told."""
        values = with_logarithms(rows[:, : len(self.features)], self.logged)
        if self.regimes is None:
            return (values - self.means) * self.gains
        regime, distance = self.regimes.nearest(rows[:, len(self.features) :])
        standard = (values - self.means[regime]) * self.gains[regime]
        return np.where(np.isnan(distance)[:, None], np.nan, standard)

    def clipped(self, standard: Array) -> Array:
        """Keeps one wild reading from outweighing a life of good ones."""
        margin = CLIPPED_MARGIN * (self.highest - self.lowest)
        return np.minimum(np.maximum(standard, self.lowest - margin), self.highest + margin)

    def wear(self, components: Array) -> Array:
        return components @ self.direction - self.origin

    def unfamiliar(self, row: Array) -> str | None:
        """How one window's input is unlike the training data, if it is."""
        if (missing := np.isnan(row)).any():
            return f"{self.inputs[missing.argmax()]} has no value, so an earlier one is used"
        if self.regimes:
            distance = self.regimes.nearest(row[None, len(self.features) :])[1][0]
            if distance > (1 + FAMILIAR_MARGIN) * self.regimes.reach + FAMILIAR_MARGIN:
                settings = ", ".join(self.regimes.settings)
                return f"{settings} match no operating regime in the training data"
        standard = self.standardised(row[None])[0]
        excess = np.maximum(standard - self.highest, self.lowest - standard)
        excess -= FAMILIAR_MARGIN * (self.highest - self.lowest)
        if excess[worst := excess.argmax()] <= 0:
            return None
        side = "above" if standard[worst] > self.highest[worst] else "below"
        return f"{self.features[worst]} is far {side} its range in the training data"
