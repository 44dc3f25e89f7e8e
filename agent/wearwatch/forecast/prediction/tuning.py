"""The fitted numbers of the default forecasts: one set for all assets.

`python -m benchmarks.wear_tuning` fits all but `Matching` to measured and simulated wear of many
kinds. Its loss is flat near the optimum, so these are close to what it prints, and not the same.
"""

from typing import NamedTuple


class TrendTuning(NamedTuple):
    """For no known life. Time is in lengths of the history, and a pace in progress per that."""

    least_pace: float = 0.0082
    usual_growth: float = 0.11
    noise_doubt: float = 3.8
    wander_doubt: float = 16.0
    speeding_up: float = 2.1
    slowing_down: float = 1.0
    reach: float = 2.7
    reach_in_mean_paces: float = 3.6
    curve_reach: float = 0.37
    steady_variance: float = 6.5
    steady_wander: float = 67.0
    bending_variance: float = 0.23
    curve_spread: float = 0.13
    curve_roughness: float = 0.65
    curve_readings: float = 1.1
    outlier: float = 0.6
    lean: float = 0.1
    # The variance on each side, per: that between the forecasters, their error in the trials, the
    # life left, 1/readings, and the roughness.
    below: tuple[float, ...] = (0.58, 0.038, 0.4, 0.14, 0.05)
    above: tuple[float, ...] = (0.17, 0.16, 0.031, 13.0, 0.28)


class OnsetTuning(NamedTuple):
    """For wear after a healthy time, with no known life."""

    # The variance on each side, per: the posterior's, the way still to go, and the way gone.
    below: tuple[float, ...] = (0.6, 0.2, 0.04)
    above: tuple[float, ...] = (1.3, 0.07, 0.1)


class SimilarityTuning(NamedTuple):
    """For known lives. The forecasters are in the order age, level, pace, stretch, own."""

    variances: tuple[float, ...] = (0.07, 0.3, 0.049, 0.059, 0.044)  # expected before any trial
    by_distance: tuple[float, ...] = (0.23, 0.34, 0.63, 0.12, 0.14)
    by_fewness: float = 0.14
    by_lateness: tuple[float, ...] = (0.0019, 0.00034)  # of age and stretch
    own_by_noise: float = 0.3
    own_by_earliness: float = 0.17
    prior_lives: float = 9.0  # how many trials that expectation is worth
    sharpness: float = 2.1
    outlier: float = 0.5
    # The variance on each side, per: the variance between forecasters, their error in the trials,
    # 1/lives, the distance from the known lives, the noise, and how late and early it is.
    below: tuple[float, ...] = (0.43, 0.5, 0.11, 0.063, 0.25, 0.019, 0.027)
    above: tuple[float, ...] = (0.33, 0.16, 0.055, 0.049, 0.048, 0.19, 0.01)


class Matching(NamedTuple):
    """How an asset is laid over a known life."""

    alike: float = 0.05  # the distance within which known lives count about the same
    start_share: float = 0.25  # of a difference when new, which is not held to be wear
    level: float = 0.11  # the usual misfits: of the level, and of the logs of age and pace
    age: float = 0.6
    pace: float = 1.2
    age_power: float = 0.95  # the life left goes with these powers of the ratios
    margin_power: float = 0.3


ONSET = OnsetTuning()
TREND, SIMILARITY, MATCHING = TrendTuning(), SimilarityTuning(), Matching()
