"""`method: auto` with no known life: three forecasters, weighed by how they have done on this one.

`steady` and `bending` are run from earlier moments, and judged by the rise that then came. The
Bayesian average of curves is judged by how closely its curves have followed the readings. Time is
in lengths of the history. The arithmetic also takes many histories at once, for the tuning.
"""

from typing import NamedTuple

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.estimation.onset import LEAST_READINGS
from wearwatch.forecast.estimation.paces import Paces, paces_at
from wearwatch.forecast.estimation.trace import Bins
from wearwatch.forecast.prediction.blend import LogLife, blended
from wearwatch.forecast.prediction.extrapolation import Motion, bending, log_within_reach, steady
from wearwatch.forecast.prediction.tuning import TREND, TrendTuning

_MOMENTS = np.array([-0.6, -0.45, -0.3, 0.0])  # three trials, and the present
_READINGS_TO_TRUST = 14
_VAGUE = 0.7  # a deviation of the curves' log life at which they say little


class TrendEvidence(NamedTuple):
    paces: Paces  # by moment, the present last
    curves: LogLife
    roughness: Array  # 0 where some curve fits within white noise, 1 where none does
    readings: Array


def trend_evidence(bins: Bins, lives: Array, roughness: float) -> TrendEvidence:
    """The ages of `bins` run from −1 to 0. `lives` are the draws of the average of curves."""
    moments = np.maximum(np.searchsorted(bins.ages, _MOMENTS, "right") - 1, LEAST_READINGS - 1)
    return TrendEvidence(
        paces_at(moments, bins.ages, bins.values, bins.counts),
        LogLife.of_draws(lives),
        np.asarray(roughness),
        bins.counts.sum(),
    )


def trend_forecast(evidence: TrendEvidence, tuning: TrendTuning = TREND) -> LogLife:
    paces, curves, roughness, readings = evidence
    margin, level = paces.margin, paces.level
    # The more of the way is gone, the less time a lull can buy.
    by_mean_pace = tuning.reach_in_mean_paces * margin[-1] / np.maximum(level[-1], 0.01)
    reach = (by_mean_pace**-2 + tuning.reach**-2) ** -0.5

    since = paces.span[-1] / paces.span[:-1] - 1
    came = np.maximum(level[-1] - level[:-1], 0) + tuning.least_pace * since + 1e-9
    # What wanders returns towards its line, so `steady` starts from between that and the level.
    on_line = np.maximum(1 - (level + paces.whole_level) / 2, margin / 3)
    logs, misses = [], []
    for motion, left in ((steady(paces, tuning), on_line), (bending(paces, tuning), margin)):
        logs.append(log_within_reach(motion.time_to_cover(left)[-1], reach))
        foreseen = Motion(motion.pace[:-1], motion.growth[:-1]).rise_after(since) + 1e-9
        misses.append(np.mean(np.log(foreseen / came) ** 2, axis=0))

    length = np.exp(curves.middle)
    limited = log_within_reach(length, tuning.curve_reach * reach)
    logs.append(curves.middle + roughness * (limited - curves.middle))
    wander = paces.wander[-1] / (np.maximum(paces.longer[-1], 0) + 0.05)
    variances = [
        tuning.steady_variance * (1 + misses[0]) / (1 + (tuning.steady_wander * wander) ** 2),
        tuning.bending_variance * (1 + misses[1]),
        (tuning.curve_spread * (curves.below + curves.above)) ** 2
        + (tuning.curve_roughness * roughness) ** 2
        + tuning.curve_readings / readings,
    ]
    middle, between_model_variance = blended(
        np.array(logs), np.array(variances), 1.0, tuning.outlier
    )
    # Where they differ, the sooner is more often right.
    middle -= tuning.lean * np.sqrt(between_model_variance)
    missed, far = np.minimum(np.minimum(*misses), 1), np.exp(np.minimum(middle, 0))
    parts = [between_model_variance, missed, far, 1 / readings, roughness]
    below, above = np.sqrt(np.array([tuning.below, tuning.above]) @ parts)

    # A curve that has followed many readings to within their white noise has earned the last word.
    trust = (1 - roughness**2) ** 3 / (1 + (_READINGS_TO_TRUST / readings) ** 4)
    trust /= 1 + (curves.above / _VAGUE) ** 4
    return LogLife(middle, below, above).towards(curves, trust)
