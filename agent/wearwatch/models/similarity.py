"""The estimator that lays a unit over the fleet's own lives, as a gateway does with its repairs."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.experience.paths import Path, despiked, present_stage
from wearwatch.forecast.experience.similarity import KnownPaths, similarity_forecast
from wearwatch.models.checks import require, require_shape
from wearwatch.models.estimators import Estimator
from wearwatch.models.tracking import Wear

MOST_PATHS, MOST_POINTS = 32, 200
LARGEST_LEVEL = 1e3
_LENGTHS = (1e-6, 1e18)


class Similarity(Estimator, frozen=True, kw_only=True, tag="similarity", dict=True):
    traced: ClassVar[bool] = True
    fails_at: float  # the indicator at the usual failure
    ages: list[Array]  # of each failed unit, up to its failure
    levels: list[Array]  # its indicator at those ages
    censored: list[float]  # the lengths of the other lives

    def __post_init__(self) -> None:
        require(1 / LARGEST_LEVEL < self.fails_at < LARGEST_LEVEL, "`fails_at` is out of range")
        require(0 < len(self.ages) == len(self.levels) <= MOST_PATHS, "the lives do not match")
        for ages, levels in zip(self.ages, self.levels, strict=True):
            require_shape((min(max(ages.size, 2), MOST_POINTS),), ages=ages, levels=levels)
            require(ages[0] >= 0 and np.diff(ages).min() > 0, "`ages` must rise")
            require(_LENGTHS[0] < ages[-1] < _LENGTHS[1], "a life is out of range")
            require(np.abs(levels).max() <= LARGEST_LEVEL, "a level is out of range")
        require(all(0 <= x < _LENGTHS[1] for x in self.censored), "a life is out of range")

    @cached_property
    def _known(self) -> KnownPaths:
        lives = zip(self.ages, self.levels, strict=True)
        return KnownPaths([Path(x, y / self.fails_at) for x, y in lives], self.censored)

    @cached_property
    def _last_level(self) -> float:
        return max(float(levels[-1]) for levels in self.levels) / self.fails_at

    def bounds(self, wear: Wear, confidence: float) -> Array:
        """Low, estimate and high. All are 0 once the unit is beyond where the fleet failed."""
        bins = wear.trace.bins().rescaled(0.0, self.fails_at)
        if len(bins.ages) > 2 and bins.values[-3:].min() >= self._last_level:
            return np.zeros(3)
        now = present_stage(bins._replace(values=despiked(bins.values)))
        return similarity_forecast(self._known.evidence(now)).bounds(confidence)[:, 0]

    def remaining(self, wear: Wear, cap: float) -> float:
        return float(self.bounds(wear, 0.5)[1])
