"""The terms by which features follow the duty, with no law given.

They are a constant, a slope for each part of the duty, a bump at each of the duties that were met
(radial basis functions: Broomhead and Lowe 1988), and the duty's recent past.
"""

import math

import msgspec
import numpy as np

from wearwatch.core.arrays import Array, clip
from wearwatch.core.quantities import MINUTE_S

# A sum of these three comes close to any first-order lag from a few minutes to about six hours.
TIME_CONSTANTS_S = np.array([[12.0], [50.0], [200.0]]) * MINUTE_S
LAGS_PER_COLUMN = 2 * len(TIME_CONSTANTS_S)
MOST_BUMPS = 32
# In ranges of the duty:
FINEST_RADIUS, LEAST_REACH, SLOPE_REACH, LAG_REACH = 1 / 60, 0.1, 1.0, 4.0
BUMP_RADII, REACH_RADII = 2.0, 1.5
STEADY_SHARE = 0.1  # of its size: the least range, so that a steady condition's noise is no duty
BUMP_SIZE = 0.5  # how large its effect is likely to be, beside a slope's


class Lags(msgspec.Struct, array_like=True):
    """Fading means of the duty and its square, for features that follow it late, as heat does."""

    time: float
    origin: Array  # the first duty, from which squares are measured
    means: Array

    @classmethod
    def settled_at(cls, time: float, duty: Array) -> "Lags":
        settled = np.concatenate([duty, np.zeros_like(duty)])
        return cls(time, duty, np.tile(settled, (len(TIME_CONSTANTS_S), 1)))

    def behind(self, time: float, duty: Array) -> Array:
        """How far the means would lie from this duty: 0 once it has settled."""
        kept = np.exp(min(self.time - time, 0.0) / TIME_CONSTANTS_S)
        behind: Array = (self.means - self._with_squares(duty)) * kept
        return behind.ravel()

    def advance(self, time: float, duty: Array, behind: Array) -> None:
        self.time, self.means = time, self._with_squares(duty) + behind.reshape(self.means.shape)

    def _with_squares(self, duty: Array) -> Array:
        return np.concatenate([duty, np.square(duty - self.origin)])


class DutyTerms(msgspec.Struct, array_like=True):
    middle: Array
    ranges: Array
    centres: Array  # of the bumps, in ranges from the middle
    radius: float  # every learned duty is within this of a centre
    lag_scales: Array  # 0 for a lag that is too long to have been learned

    @classmethod
    def covering(cls, duties: Array, lags: Array, span_s: float) -> "DutyTerms":
        """For a row of `duties` and `lags` from each reading, taken over `span_s`."""
        low, middle, high = np.quantile(duties, [0.02, 0.5, 0.98], axis=0)  # no wild reading
        ranges = np.maximum(high - low, STEADY_SHARE * np.abs(middle))
        ranges = np.where(ranges > 1e-12, ranges, np.maximum(np.ptp(duties, axis=0), 1e-12))
        centres, radius = _farthest_points((duties - middle) / ranges)
        lag_scales = np.zeros(0)
        if lags.size:
            sizes = np.concatenate([ranges, np.square(ranges)])
            lag_scales = ((span_s >= 3 * TIME_CONSTANTS_S) / sizes).ravel()
        return cls(middle, ranges, centres, radius, lag_scales)

    def of(self, duties: Array, lags: Array) -> tuple[Array, Array]:
        """The terms of one duty or of a row of them, and the squared distances to the centres."""
        at = (duties - self.middle) / self.ranges
        squares = np.square(at[..., None, :] - self.centres).sum(axis=-1)
        bumps = BUMP_SIZE * np.exp(squares * (-0.5 / (BUMP_RADII * self.radius) ** 2))
        slopes = clip(at, SLOPE_REACH)
        late = clip(lags * self.lag_scales, LAG_REACH)
        return np.concatenate([slopes, bumps, late], axis=-1), squares

    @property
    def reach(self) -> float:
        """Beyond this distance from every centre, a duty is new."""
        return max(REACH_RADII * self.radius, LEAST_REACH)

    def commonest(self, duties: Array) -> Array:
        """Of the duties that were often met, the nearest to their mean."""
        at = (duties - self.middle) / self.ranges
        nearest = np.square(at[:, None] - self.centres).sum(axis=-1).argmin(axis=1)
        counts = np.bincount(nearest)[nearest]
        apart = np.square(at - at.mean(axis=0)).sum(axis=1)
        usual: Array = duties[np.where(counts >= np.median(counts), apart, np.inf).argmin()]
        return usual


def _farthest_points(points: Array) -> tuple[Array, float]:
    """Centres that cover the points evenly (Gonzalez 1985), and the radius that they need."""
    chosen = [int(np.square(points).sum(axis=1).argmin())]
    squares = np.square(points - points[chosen[0]]).sum(axis=1)
    while len(chosen) < MOST_BUMPS and squares.max() > FINEST_RADIUS**2:
        chosen.append(int(squares.argmax()))
        squares = np.minimum(squares, np.square(points - points[chosen[-1]]).sum(axis=1))
    return points[chosen], max(math.sqrt(squares.max()), FINEST_RADIUS)
