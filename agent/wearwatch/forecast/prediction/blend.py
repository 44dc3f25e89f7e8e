"""Several forecasts of the log of the remaining life, made into one with an interval."""

from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.prediction.draws import HORIZON

_ROUNDS = 3
_SHARES = np.array([0.05, 0.5, 0.95])
_DEVIATIONS = 1.645  # from the middle to either of those ends


class LogLife(NamedTuple):
    """A two-piece normal belief about the log of the remaining life."""

    middle: Array
    below: Array  # the deviation on each side
    above: Array

    @classmethod
    def of_draws(cls, lives: Array) -> Self:
        ranks = (_SHARES * len(lives)).astype(int)
        low, middle, high = np.log(np.sort(lives)[ranks].clip(HORIZON[1], HORIZON[-1]))
        return cls(middle, (middle - low) / _DEVIATIONS, (high - middle) / _DEVIATIONS)

    def towards(self, other: Self, share: Array | float) -> Self:
        return type(self)(*(x + share * (y - x) for x, y in zip(self, other, strict=True)))

    def bounds(self, confidence: float) -> Array:
        """The low bound, the estimate and the high bound, along the first axis."""
        deviations = NormalDist().inv_cdf((1 + confidence) / 2)
        middle, below, above = self
        return np.exp([middle - deviations * below, middle, middle + deviations * above])


def blended(logs: Array, variances: Array, sharpness: float, scale: float) -> tuple[Array, Array]:
    """The mean along the first axis, and the variance about it.

    Each forecast weighs by its variance to the power of −`sharpness`. The mean is Cauchy's
    M-estimate, so a forecast more than `scale` from the rest loses its say.
    """
    weights = variances**-sharpness
    weights /= weights.sum(axis=0)
    middle = (weights * logs).sum(axis=0)
    for _ in range(_ROUNDS):
        say = weights / (1 + ((logs - middle) / scale) ** 2)
        middle = (say * logs).sum(axis=0) / say.sum(axis=0)
    return middle, (weights * (logs - middle) ** 2).sum(axis=0)
