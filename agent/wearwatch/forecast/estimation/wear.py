"""What an asset's trace says of its wear so far."""

from typing import NamedTuple

from wearwatch.forecast.estimation.change_point import Posterior, fit_change_point
from wearwatch.forecast.estimation.onset import Ramp, find_ramp
from wearwatch.forecast.estimation.trace import Bins

NEGLIGIBLE = 0.15  # a model that is less probable is not worth running
_STRENGTH_TO_STAY = 0.4  # of what onset needs
_ABRUPT = 10  # readings
_LEAST_BINS = 12  # to tell a healthy time or a step from the wear itself


class Wear(NamedTuple):
    bins: Bins  # in progress, with level steps taken out
    ramp: Ramp | None  # None until wear has shown
    change_point: Posterior | None = None  # where it has found a healthy time or a step


def estimate_wear(bins: Bins, was_wearing: bool, with_change_point: bool = True) -> Wear:
    ramp = find_ramp(bins)
    plain = Wear(bins, _shown(ramp, was_wearing))
    if not with_change_point or len(bins.ages) < _LEAST_BINS or bins.span <= 0:
        return plain
    # The model is dear, so it is spared a trace that has not moved either way.
    if not _shown(ramp or find_ramp(bins._replace(values=-bins.values)), was_wearing=True):
        return plain
    levelled, posterior = fit_change_point(bins.in_spans())
    if not len(shifted := bins.counts[levelled.values != bins.values]):
        return plain._replace(
            change_point=posterior if posterior.healthy_first > NEGLIGIBLE else None
        )
    levelled = levelled._replace(ages=bins.ages)
    ramp = _shown(find_ramp(levelled), was_wearing)
    if was_wearing and not ramp and shifted[-1] > _ABRUPT:
        return plain  # wear that has paused comes to look like a step, as its bins merge
    return Wear(levelled, ramp, posterior)


def _shown(ramp: Ramp | None, was_wearing: bool) -> Ramp | None:
    return ramp if ramp and ramp.strength >= (_STRENGTH_TO_STAY if was_wearing else 1) else None
