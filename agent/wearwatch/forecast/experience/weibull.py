"""What age alone says: a Weibull fit to lives, of which some may have ended while still working.

The fit is Bayesian, so one failure is enough, and an asset that outlives a few others is not
thought to be about to fail. With Jeffreys' prior the scale integrates out (Soland 1969).
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from wearwatch.core.arrays import Array

_SHAPES = np.geomspace(0.5, 60, 80)
_AHEAD = np.append(0, np.geomspace(1e-3, 30, 47))  # in lengths of the longest life
_USUAL_SHAPE, _SHAPE_SPREAD = 3.5, 0.6  # a log-normal prior: wear-out, with lives ±30% or so


class Weibull(NamedTuple):
    longest: float
    failures: int
    exposures: Array  # Σ(life / longest)^shape, for each shape
    beliefs: Array  # in each shape

    @classmethod
    def fit(cls, lengths: Array, failed: NDArray[np.bool_]) -> Self:
        """At least one must have failed."""
        longest, failures = float(lengths.max()), int(failed.sum())
        logs = np.log(np.maximum(lengths / longest, 1e-9))
        exposures = np.exp(np.outer(_SHAPES, logs)).sum(axis=1)
        belief = (failures - 1) * np.log(_SHAPES) + _SHAPES * logs[failed].sum()
        belief -= failures * np.log(exposures)
        belief -= (np.log(_SHAPES / _USUAL_SHAPE) / _SHAPE_SPREAD) ** 2 / 2
        beliefs = np.exp(belief - belief.max())
        return cls(longest, failures, exposures, beliefs / beliefs.sum())

    def survival(self, ages: Array) -> Array:
        """The chance that a new asset reaches each age."""
        worn = (ages[..., None] / self.longest) ** _SHAPES / self.exposures
        return np.asarray(np.exp(-self.failures * np.log1p(worn)) @ self.beliefs)

    @property
    def median(self) -> float:
        ages = self.longest * np.geomspace(20, 0.01, 200)
        return float(np.interp(0.5, self.survival(ages), ages))

    def remaining(self, age: float, confidence: float) -> Array:
        """The low bound, the median and the high bound of the life left at this age."""
        ahead = max(self.longest, age) * _AHEAD
        alive = self.survival(age + ahead)
        gone = 1 - alive / max(alive[0], 1e-300)
        return np.asarray(np.interp(0.5 + confidence * np.array([-0.5, 0, 0.5]), gone, ahead))

    def mean_remaining(self, ages: Array, cap: float) -> Array:
        """For an asset still working at each age, with longer lives counted as `cap`."""
        ahead = cap * np.linspace(0, 1, 65) ** 2
        alive = self.survival(ages[:, None] + ahead)
        return np.asarray(np.trapezoid(alive, ahead) / np.maximum(alive[:, 0], 1e-300))
