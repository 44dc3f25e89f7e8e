"""How far wear had gone, and how fast it was going, as it looked at some moments of a life.

Each moment sees only its own past, and counts time in lengths of that past. Values are progress.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearwatch.core.arrays import Array

_MEMORIES = np.array([0.2, 0.7, 3.0])  # the recent past, the longer past, and all of it
_FEWEST_FITTED = 3
_LEAST_MARGIN = 0.002


class Paces(NamedTuple):
    """One entry per moment. A pace is the slope of a line that weighs later readings more."""

    span: Array  # of the past, in age
    level: Array
    recent: Array
    recent_error: Array
    recent_ago: Array  # the middle of the readings behind that pace
    longer: Array
    longer_ago: Array
    whole: Array
    whole_level: Array  # where the line through all of the past has got to
    wander: Array  # of the longer past about a cubic: noise, dips and recoveries

    @property
    def margin(self) -> Array:
        return np.maximum(1 - self.level, _LEAST_MARGIN)


def paces_at(moments: NDArray[np.intp], ages: Array, values: Array, counts: Array) -> Paces:
    """`moments` index the readings. Each value is the mean of `counts` of them."""
    now = ages[moments, None]
    span = np.maximum(now - ages[0], 1e-9)
    ago = np.maximum(now - ages, 0) / span
    fewest = (now - ages[np.maximum(moments - _FEWEST_FITTED, 0), None]) / span
    reach = np.maximum(_MEMORIES[:, None, None], 1.001 * fewest)
    weights = counts * (np.arange(len(ages)) <= moments[:, None])
    weights = weights * np.maximum(1 - (ago / reach) ** 2, 0)  # memory × moment × reading
    weights /= weights.sum(axis=2, keepdims=True)
    fitted = np.count_nonzero(weights, axis=2)

    middle, mean = (weights * ago).sum(axis=2), weights @ values
    offsets = middle[..., None] - ago
    spread = (weights * offsets**2).sum(axis=2) + 1e-12
    pace = (weights * offsets) @ values / spread
    misses = values - mean[0, :, None] - pace[0, :, None] * offsets[0]
    scatter = (weights[0] * misses**2).sum(axis=1) / np.maximum(fitted[0] - 2, 1)
    return Paces(
        span=span[:, 0],
        level=mean[0] + pace[0] * middle[0],
        recent=pace[0],
        recent_error=np.sqrt(scatter / spread[0]),
        recent_ago=middle[0],
        longer=pace[1],
        longer_ago=middle[1],
        whole=pace[2],
        whole_level=mean[2] + pace[2] * middle[2],
        wander=np.sqrt(
            _cubic_misfit(offsets[1], values, weights[1])
            * fitted[1]
            / np.maximum(fitted[1] - 4, 0.5)
        ),
    )


def _cubic_misfit(times: Array, values: Array, weights: Array) -> Array:
    squares = times * times
    terms = np.stack([np.ones_like(times), times, squares, squares * times], axis=1)
    weighted = terms * weights[:, None]
    products = weighted @ terms.mT + 1e-10 * np.eye(4)
    cubic = np.linalg.solve(products, (weighted @ values)[..., None]).mT @ terms
    return np.asarray((weights * (values - cubic[:, 0]) ** 2).sum(axis=1))
