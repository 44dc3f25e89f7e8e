"""Several forecasts of the log of the remaining life, made into one with an interval."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from wearwatch.core.arrays import Array

_ROUNDS = 3


class LogLife(NamedTuple):
    """A two-piece normal belief about the log of the remaining life."""

    middle: Array
    below: Array  # the deviation on each side
    above: Array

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
