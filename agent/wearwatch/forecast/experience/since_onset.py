"""Known lives for wear that began late, when an asset's age says nothing of how long is left."""

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.estimation.change_point import Posterior
from wearwatch.forecast.experience.paths import Path
from wearwatch.forecast.experience.similarity import KnownPaths
from wearwatch.forecast.experience.threshold import widened
from wearwatch.forecast.prediction.after_onset import onset_evidence, onset_forecast
from wearwatch.forecast.prediction.blend import LogLife

_OWN_LIVES = 0.4  # what the asset's own curve is worth, in known lives
_NEARLY_THERE = 0.9  # of the way: nearer to their ends, the known lives are too coarse


def forecast_since_onset(known: KnownPaths, onset: Posterior, level: float, span: float) -> LogLife:
    """Each known life's time from this share of the way, scaled by how fast the two got there.

    The asset's own curve has a say too, and their disagreement widens the interval.
    """
    beliefs = []
    for fails_at in known.threshold.beyond(level) if known.threshold else [1.0]:
        evidence = onset_evidence(onset, fails_at)
        own, gone = onset_forecast(evidence), float(1 - evidence.ahead)
        logs = own.middle + np.zeros(known.count)
        if 0 < gone < _NEARLY_THERE:
            logs = np.log(
                evidence.doubling * np.array([_doublings_left(x, gone) for x in known.paths])
            )
        share = _OWN_LIVES / (_OWN_LIVES + known.count)
        middle = share * own.middle + (1 - share) * np.median(logs)
        between = share * (own.middle - middle) ** 2 + (1 - share) * np.mean((logs - middle) ** 2)
        beliefs.append([middle + np.log(span), *np.hypot(own[1:], np.sqrt(between))])
    belief = LogLife(*np.transpose(beliefs))
    return widened(belief) if known.threshold else belief


def _doublings_left(path: Path, gone: float) -> Array:
    """The life left at this share of the way, over the time since half that share."""
    healthy = np.median(path.values[: len(path.values) // 10 + 1])
    shares = (path.values - healthy) / max(1 - healthy, 1e-9)
    first = np.flatnonzero(shares <= gone / 4).max(initial=0)
    half, now = np.interp([gone / 2, gone], np.sort(shares[first:]), path.ages[first:])
    return np.asarray(np.clip((path.ages[-1] - now) / max(now - half, 1e-9), 0.01, 100))
