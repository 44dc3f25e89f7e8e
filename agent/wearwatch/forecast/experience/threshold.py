"""A failure level that was not given but seen, and so differs from one life to the next."""

from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.prediction.blend import LogLife

_USUAL_SPREAD = 0.12  # of the log of the level. It counts as one more life
_NORMAL = NormalDist()
_SURE = 2.0  # in deviations
_TAIL = 0.05


class Threshold(NamedTuple):
    """Log-normal about 1, in progress."""

    spread: float

    @classmethod
    def of(cls, levels: Array) -> Self:
        """From the levels at failure, over their median."""
        logs = np.log(levels)
        return cls(float(np.sqrt((_USUAL_SPREAD**2 + logs @ logs) * (len(logs) + 1)) / len(logs)))

    @property
    def surely_failed(self) -> float:
        return float(np.exp(_SURE * self.spread))

    def beyond(self, level: float) -> Array:
        """A low, the likeliest and a high failure level, for an asset that has survived `level`."""
        passed = _NORMAL.cdf(min(np.log(max(level, 1e-9)) / self.spread, 5.0))
        shares = passed + (1 - passed) * np.array([_TAIL, 2 * _TAIL, 1 - _TAIL])
        low, near, high = np.exp([self.spread * _NORMAL.inv_cdf(share) for share in shares])
        return np.array([low, max(near, 1.0), high])


def widened(beliefs: LogLife) -> LogLife:
    """One belief from those at the three levels of `Threshold.beyond`."""
    middle, below, above = (column[1:2] for column in beliefs)
    shorter, longer = np.diff(beliefs.middle).clip(0) / _NORMAL.inv_cdf(1 - _TAIL)
    return LogLife(middle, np.hypot(below, shorter), np.hypot(above, longer))
