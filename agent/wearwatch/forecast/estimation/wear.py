"""What an asset's trace says of its wear so far."""

from typing import NamedTuple

from wearwatch.forecast.estimation.change_point import Posterior, fit_change_point
from wearwatch.forecast.estimation.onset import Ramp, find_ramp
from wearwatch.forecast.estimation.trace import Bins

_STRENGTH_TO_STAY = 0.4  # of what onset needs
_ABRUPT = 10  # readings
_LEAST_BINS = 12  # to tell a healthy time or a step from the wear itself


class Wear(NamedTuple):
    bins: Bins  # in progress, with level steps taken out
    ramp: Ramp | None  # None until wear has shown
    change_point: Posterior | None


def estimate_wear(bins: Bins, was_wearing: bool) -> Wear:
    ramp, change_point = find_ramp(bins), None
    # The model is dear, so it is spared a trace that has not moved either way.
    move = ramp or find_ramp(bins._replace(values=-bins.values))
    if move and move.strength >= _STRENGTH_TO_STAY and len(bins.ages) >= _LEAST_BINS:
        levelled, change_point = fit_change_point(bins.in_spans())
        if len(shifted := bins.counts[levelled.values != bins.values]):
            levelled = levelled._replace(ages=bins.ages)
            left_over = find_ramp(levelled)
            # Wear that has paused comes to look like a step, as the bins that hold it merge.
            if _has_shown(left_over, was_wearing) or not was_wearing or shifted[-1] <= _ABRUPT:
                bins, ramp = levelled, left_over
            else:
                change_point = None
    return Wear(bins, ramp if _has_shown(ramp, was_wearing) else None, change_point)


def _has_shown(ramp: Ramp | None, was_wearing: bool) -> bool:
    return ramp is not None and ramp.strength >= (_STRENGTH_TO_STAY if was_wearing else 1)
