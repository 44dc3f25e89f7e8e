"""The life left of wear that began after a healthy time, in lengths of the whole history."""

from typing import NamedTuple

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.estimation.change_point import Posterior
from wearwatch.forecast.estimation.wear_curves import Curves
from wearwatch.forecast.prediction.blend import LogLife
from wearwatch.forecast.prediction.draws import DRAWS, normal_draws
from wearwatch.forecast.prediction.tuning import ONSET, OnsetTuning


class OnsetEvidence(NamedTuple):
    curves: LogLife
    ahead: Array  # the share of the way from healthy to failed that is still to go
    doubling: Array  # how long ago the rise was half of what it is


def onset_evidence(posterior: Posterior, fails_at: float = 1.0) -> OnsetEvidence:
    total = np.cumsum(np.exp(posterior.log_weights - posterior.log_weights.max()))
    picks = np.searchsorted(total, (np.arange(DRAWS) + 0.5) / DRAWS * total[-1])
    drawn = np.divmod(picks, len(posterior.curves.duration))
    rise = posterior.rise[drawn] + posterior.rise_error[drawn] * normal_draws()[0]
    factor = np.maximum((fails_at - posterior.levels[drawn][:, 0]) / np.maximum(rise, 1e-6), 1)
    curves = Curves(posterior.duration[drawn], *np.array(posterior.curves)[1:, drawn[1]])
    lives = curves.time_to_grow(factor)
    doubling = np.asarray(-np.median(curves.time_to_grow(np.array(0.5))))
    return OnsetEvidence(LogLife.of_draws(lives), 1 - 1 / np.median(factor), doubling)


def onset_forecast(evidence: OnsetEvidence, tuning: OnsetTuning = ONSET) -> LogLife:
    """Real wear follows no curve exactly, so the posterior alone would be too sure."""
    (middle, below, above), ahead, _ = evidence
    parts = [(below + above) ** 2 / 4, ahead**2, (1 - ahead) ** 4]
    return LogLife(middle, *np.sqrt(np.array([tuning.below, tuning.above]) @ parts))
