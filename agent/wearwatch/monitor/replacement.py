"""When to replace a part, given a forecast of its life and what a failure costs.

This is age replacement (Barlow and Hunter 1960), with the forecast in place of the fleet's lives.
"""

import math

import numpy as np

from wearwatch.core.findings import Rul

# The chances of failing first that are tried: from 6 in a million up to even, by their log odds.
_LOG_ODDS = np.linspace(-12.0, 0.0, 241)
_CHANCES = 1 / (1 + np.exp(-_LOG_ODDS))
_STEPS = np.diff(_CHANCES, prepend=0.0)
LEAST_LOW_SHARE = 0.01  # of the estimate: a lower bound of 0 has no logarithm


def time_to_act(rul: Rul, age: float, cost_ratio: float | None) -> float:
    """How much longer to run: to the lower bound, or with costs, until the cost rate is least.

    The rate is a life's expected cost over its expected length, `age` included. The life left is
    taken as log-logistic through the estimate and the lower bound, since a forecast's errors have
    heavier tails than a log-normal's. The answer is never beyond the estimate.
    """
    if cost_ratio is None or rul.estimate <= 0:
        return rul.low
    log_odds_of_low = math.log((1 - rul.confidence) / (1 + rul.confidence))
    low_share = max(rul.low / rul.estimate, LEAST_LOW_SHARE)
    spans = rul.estimate * low_share ** (_LOG_ODDS / log_odds_of_low)
    run = np.cumsum(spans * _STEPS) + spans * (1 - _CHANCES)
    rates = (1 + (cost_ratio - 1) * _CHANCES) / (age + run)
    return float(spans[rates.argmin()])
