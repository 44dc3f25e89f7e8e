"""Two ways to carry a pace forward: as it has been on the whole, or speeding up as it has of late.

Time is in lengths of the past, and values are progress.
"""

from typing import NamedTuple

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.estimation.paces import Paces
from wearwatch.forecast.prediction.tuning import TREND, TrendTuning

_GROWTHS = (-2.0, 8.0)
_SHARPNESS = 5.0  # of a soft limit
_SLOWEST = 0.2  # wear that is slowing does not stop: it keeps this share of its pace


class Motion(NamedTuple):
    """Wear that goes on at pace·exp(growth·t)."""

    pace: Array
    growth: Array  # never exactly 0

    def rise_after(self, time: Array) -> Array:
        return self.pace * np.expm1(np.minimum(self.growth * time, 5)) / self.growth

    def time_to_cover(self, margin: Array) -> Array:
        speedup = self.growth * margin / self.pace
        at_slowest = np.maximum(_SLOWEST - 1 - speedup, 0) / _SLOWEST
        return np.asarray((np.log1p(np.maximum(speedup, _SLOWEST - 1)) - at_slowest) / self.growth)


def steady(paces: Paces, tuning: TrendTuning) -> Motion:
    pace = np.maximum(paces.whole, 0) + tuning.least_pace
    return Motion(pace, np.full_like(pace, tuning.usual_growth))


def bending(paces: Paces, tuning: TrendTuning) -> Motion:
    """The recent pace against the longer one, as far as noise and wander cannot explain the gap."""
    recent, longer = (np.maximum(x, 0) + tuning.least_pace for x in (paces.recent, paces.longer))
    doubt = np.hypot(tuning.noise_doubt * paces.recent_error, tuning.wander_doubt * paces.wander)
    recent = longer + (recent - longer) / (1 + (doubt / longer) ** 2)
    seen = np.log(recent / longer) / np.maximum(paces.longer_ago - paces.recent_ago, 0.05)
    # Damage feeds on itself, so a rise in pace goes on rising. Bedding in comes to an end.
    growth = seen * np.where(seen > 0, tuning.speeding_up, tuning.slowing_down)
    growth = growth.clip(*_GROWTHS) + tuning.usual_growth
    return Motion(recent * np.exp(growth * paces.recent_ago), np.where(growth == 0, 1e-9, growth))


def present_curve(paces: Paces) -> tuple[float, float]:
    """The level and the pace at the last moment."""
    return float(paces.level[-1]), float(bending(paces, TREND).pace[-1])


def log_within_reach(time: Array, reach: Array | float) -> Array:
    """The log of a time that is softly limited: no trend is known to hold for many of its pasts."""
    return -np.log(time**-_SHARPNESS + reach**-_SHARPNESS) / _SHARPNESS
