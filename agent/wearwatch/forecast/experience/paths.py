"""Lives that ran to failure, and an asset's present, described alike so that they can be matched.

Values are progress on one scale for all: 0 for a usual new asset, 1 at the failure level.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearwatch.core.arrays import Array
from wearwatch.forecast.estimation.paces import paces_at
from wearwatch.forecast.estimation.recent import SPIKE_STEPS
from wearwatch.forecast.estimation.trace import Bins
from wearwatch.forecast.experience.threshold import Threshold
from wearwatch.forecast.prediction.extrapolation import bending, log_within_reach
from wearwatch.forecast.prediction.tuning import TREND

STAGES = 48
_OPENING_SHARE = 0.12  # of the readings so far: those that say how the asset was when new
_REACH, _LEAST_PACE = 3.0, 0.05  # in lengths of the past, and in progress per that


class WearStage(NamedTuple):
    """How an asset stood at some moments, from its past alone. Ages and paces are logs."""

    age: Array
    start: Array  # the level when new
    level: Array
    margin: Array  # the log of 1 − level
    pace: Array
    own: Array  # the life left, by its own trend
    noise: Array  # how unsure that trend's pace is, from 0 to 1


class Path(NamedTuple):
    """A life whose last reading is its failure."""

    ages: Array
    values: Array

    def stages(self) -> WearStage:
        """At STAGES even steps of age, from the second reading to the failure."""
        values, counts = despiked(self.values, keep_last=True), np.ones(len(self.ages))
        ages = np.linspace(self.ages[1], self.ages[-1], STAGES)
        after = np.searchsorted(self.ages, ages).clip(1, len(self.ages) - 1)
        moments = np.unique([np.maximum(after - 1, 1), after])
        known = stage_at(moments, self.ages, values, counts)
        stages = WearStage(*(np.interp(ages, self.ages[moments], column) for column in known))
        return stages._replace(age=_log_age(ages))


def present_stage(bins: Bins, threshold: Threshold | None = None) -> WearStage:
    """With a `threshold`, there is one entry for each of the failure levels that it tries."""
    return stage_at(np.array([len(bins.ages) - 1]), bins.ages, bins.values, bins.counts, threshold)


def stage_at(
    moments: NDArray[np.intp],
    ages: Array,
    values: Array,
    counts: Array,
    threshold: Threshold | None = None,
) -> WearStage:
    paces = paces_at(moments, ages, values, counts)
    fails_at = threshold.beyond(paces.level.item()) if threshold else np.ones(1)
    margin = paces._replace(level=paces.level / fails_at).margin
    readings = np.append(0, np.cumsum(counts))
    opening = _OPENING_SHARE * readings[moments + 1]
    start = np.interp(opening, readings, np.append(0, np.cumsum(counts * values))) / opening
    pace = np.maximum((paces.recent + paces.longer) / 2, 0) + _LEAST_PACE
    own = log_within_reach(bending(paces, TREND).time_to_cover(margin * fails_at), _REACH)
    stage = WearStage(
        age=_log_age(ages[moments]),
        start=start / fails_at,
        level=paces.level / fails_at,
        margin=np.log(margin),
        pace=np.log(pace / fails_at / paces.span),
        own=own + np.log(paces.span),
        noise=np.minimum(paces.recent_error / pace, 1),
    )
    return WearStage(*np.broadcast_arrays(*stage))


def despiked(values: Array, *, keep_last: bool = False) -> Array:
    """With each lone wild value replaced by the median of itself and its neighbours."""
    if len(values) < 5:
        return values
    padded = np.concatenate([values[2:3], values, values[-1:] if keep_last else values[-3:-2]])
    middle = np.sort([padded[:-2], values, padded[2:]], axis=0)[1]
    steps = np.sort(np.abs(np.diff(values[-len(values) if keep_last else -12 :])))
    return np.where(np.abs(values - middle) > SPIKE_STEPS * steps[len(steps) // 2], middle, values)


def _log_age(ages: Array) -> Array:
    return np.log(np.maximum(ages, 1e-9))
