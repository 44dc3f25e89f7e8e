"""Remaining life from known lives: five forecasters, weighed by how they did on those lives.

| forecaster | says that the asset                                                        |
|------------|----------------------------------------------------------------------------|
| age        | lives about as long as the known ones, given that it has lived so far      |
| level      | has as long as they had at this level                                      |
| pace       | has that long, scaled by its pace against theirs at this level             |
| stretch    | follows one of their paths, faster or slower (after Wang et al. 2008)      |
| own        | follows its own trend                                                      |

Known lives count by how like the asset's their age and pace were at this level. Each is forecast
from the others at ten stages, and the errors at the asset's stage give the weights and interval.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.estimation.trace import Bins
from wearwatch.forecast.experience.paths import STAGES, Path, WearStage, present_stage
from wearwatch.forecast.experience.threshold import Threshold, widened
from wearwatch.forecast.experience.weibull import Weibull
from wearwatch.forecast.prediction.blend import LogLife, blended
from wearwatch.forecast.prediction.tuning import MATCHING, SIMILARITY, SimilarityTuning

_AGE, _STRETCH, _OWN = 0, 3, 4  # among the forecasters
_TRIED = np.linspace(4, STAGES - 3, 10).round().astype(int)  # the stages of the trials
_TRIAL_REACH = 0.1  # in shares of a life
_LARGEST_SQUARE = 2.0  # of an error or a distance: one odd life must not rule
_LARGEST_LOG_RATIO = 1.5
_LIFE_SPREAD = 0.25  # of the log of the lives, before any two can be compared
_LOGISTIC_PER_SIGMA = 0.59
_FEW_LIVES = 10


class SimilarityEvidence(NamedTuple):
    """The last axis is the moment."""

    logs: Array  # of the life left, by forecaster
    errors: Array  # their mean squares in the trials, and last that of their median
    distance: Array  # squared, from the known lives
    noise: Array
    age: Array
    lives: Array


class KnownPaths:
    def __init__(
        self,
        paths: Sequence[Path],
        censored: Sequence[float] = (),
        threshold: Threshold | None = None,
    ) -> None:
        """`censored` are the lengths of the lives that ended while still working.

        With no `threshold`, an asset fails at exactly 1.
        """
        self.paths, self.count, self.threshold = paths, len(paths), threshold
        self.surely_failed = threshold.surely_failed if threshold else 1.0
        self._lengths = np.array([path.ages[-1] for path in paths])
        # Each of its arrays is life × stage.
        self._stages = WearStage(*np.stack([path.stages() for path in paths], axis=1))
        self._ages = np.exp(self._stages.age)
        self._left = np.log(np.maximum(self._lengths[:, None] - self._ages[:, :-1], 1e-9))
        # Sorting makes a path monotone: it reaches a level after all its time spent below it.
        self._levels = np.sort(self._stages.level, axis=1)
        self._levels[:, -1] = np.maximum(self._levels[:, -1], 1)
        self._survivors_bonus = _survivors_bonus(self._lengths, censored)
        self._errors = np.mean([self._trial(life) for life in range(self.count)], axis=0)

    @property
    def longest(self) -> float:
        return float(self._lengths.max())

    def predict(self, bins: Bins, own_left: float | None) -> tuple[LogLife, float, float]:
        """The life left, and the level and pace now. `own_left` is what a named method says."""
        stage = present_stage(bins, self.threshold)
        if own_left is not None:
            stage = stage._replace(own=np.full_like(stage.own, np.log(max(own_left, 1e-9))))
        belief = similarity_forecast(self.evidence(stage))
        now = present_stage(bins) if self.threshold else stage
        belief = widened(belief) if self.threshold else belief
        return belief, now.level.item(), float(np.exp(now.pace.item()))

    def evidence(self, now: WearStage) -> SimilarityEvidence:
        logs, distance = self._forecasts(now, np.ones(self.count))
        spent = 1 / (1 + np.exp(_median(logs) - now.age))
        nearness = np.exp(-(((spent - (_TRIED[:, None] + 1) / STAGES) / _TRIAL_REACH) ** 2) / 2)
        errors = self._errors @ nearness / nearness.sum(axis=0)
        lives = np.full_like(distance, self.count)
        return SimilarityEvidence(logs, errors, distance, now.noise, now.age, lives)

    def _trial(self, life: int) -> Array:
        """Forecaster × stage: the squared errors on one life, which is left out if it can be."""
        others = (np.arange(self.count) != life) | (self.count == 1)
        logs, _ = self._forecasts(WearStage(*(x[life, _TRIED] for x in self._stages)), 1.0 * others)
        errors = np.vstack([logs, _median(logs)]) - self._left[life, _TRIED]
        return np.asarray(np.minimum(errors**2, _LARGEST_SQUARE))

    def _forecasts(self, now: WearStage, usable: Array) -> tuple[Array, Array]:
        """Forecaster × moment, and each moment's squared distance from the known lives."""
        ages, paces = self._at_level(np.minimum(now.level, 0.999))  # life × moment
        lengths = self._lengths[:, None]
        left = np.log(np.maximum(lengths - ages, 1e-4 * lengths))
        distances = (now.age - np.log(ages)) ** 2 + (now.pace - paces) ** 2 / 2
        weights = usable[:, None] * (MATCHING.alike**2 + distances) ** -1.5
        weights /= weights.sum(axis=0)
        by_life = [left, left + _limited(paces - now.pace), self._stretched(now)]
        logs = (weights * by_life).sum(axis=1)
        by_age = self._by_age(now.age, np.log(self._lengths) @ weights, usable)
        distance = np.minimum((weights * distances).sum(axis=0), _LARGEST_SQUARE)
        return np.array([by_age, *logs, now.own]), distance

    def _at_level(self, levels: Array) -> tuple[Array, Array]:
        """Life × level: the age at which it was reached, and the pace then."""
        after = (self._levels[:, None] < levels[:, None]).sum(axis=2).clip(1, STAGES - 1)
        life = np.arange(self.count)[:, None]
        low, high = self._levels[life, after - 1], self._levels[life, after]
        share = ((levels - low) / np.maximum(high - low, 1e-12)).clip(0, 1)
        ages, paces = (
            table[life, after - 1] * (1 - share) + table[life, after] * share
            for table in (self._ages, self._stages.pace)
        )
        return ages, paces

    def _stretched(self, now: WearStage) -> Array:
        """Life × moment: the life left, averaged over the stages at which the asset may be."""
        gap = WearStage(
            *(np.array(now)[:, None, :, None] - np.array(self._stages)[:, :, None, :-1])
        )
        margin = np.exp(now.margin)[:, None]
        level = gap.level - MATCHING.start_share * gap.start * np.minimum(margin, 1)
        misfits = (
            level / MATCHING.level,
            gap.age / MATCHING.age,
            (gap.pace + gap.age) / MATCHING.pace,
        )
        belief = np.prod([1 + misfit**2 / 4 for misfit in misfits], axis=0) ** -2.5  # Student's t
        left = self._left[:, None] + MATCHING.age_power * _limited(gap.age)
        left += MATCHING.margin_power * _limited(gap.margin)
        return np.asarray((belief * left).sum(axis=2) / belief.sum(axis=2))

    def _by_age(self, age: Array, length: Array, usable: Array) -> Array:
        """The median life left of a log-logistic law, whose tail lets an asset outlive the rest."""
        logs, count = np.log(self._lengths), usable.sum()
        squares = usable @ (logs - usable @ logs / count) ** 2
        scale = _LOGISTIC_PER_SIGMA * np.sqrt((squares + _LIFE_SPREAD**2) / count)
        ahead = np.logaddexp(np.log(2), (length + self._survivors_bonus - age) / scale)
        return np.asarray(age + np.log(np.expm1(scale * ahead)))


def similarity_forecast(
    evidence: SimilarityEvidence, tuning: SimilarityTuning = SIMILARITY
) -> LogLife:
    logs, errors, distance, noise, age, lives = evidence
    ahead = _median(logs) - age  # the log of life left over life gone
    lateness, earliness = np.exp(-2 * np.maximum(ahead, -5)), np.maximum(ahead, 0) ** 2
    expected = np.array(tuning.variances)[:, None] + np.outer(tuning.by_distance, distance)
    expected[:_OWN] *= 1 + tuning.by_fewness / lives
    expected[_OWN] += tuning.own_by_noise * noise + tuning.own_by_earliness * earliness
    # These two do not heed the margin.
    expected[[_AGE, _STRETCH]] += np.outer(tuning.by_lateness, lateness)
    # A lone life cannot be forecast from others, but its own trend can be tried on it.
    trials = np.where((np.arange(len(logs)) == _OWN)[:, None] | (lives > 1), lives, 0)
    prior = tuning.prior_lives
    variances = (prior * expected + trials * errors[:-1]) / (prior + trials)
    middle, between_model_variance = blended(logs, variances, tuning.sharpness, tuning.outlier)

    tried = np.where(lives > 1, errors[-1], 0)
    parts = [
        between_model_variance,
        tried,
        1 / lives,
        distance,
        noise,
        np.minimum(lateness / 100, 1),
        np.minimum(earliness, 4),
    ]
    return LogLife(middle, *np.sqrt(np.array([tuning.below, tuning.above]) @ parts))


def caution(lives: int, enough: int = _FEW_LIVES) -> str | None:
    """What to tell the reader of an interval that rests on this many lives."""
    if lives == 1:
        return "one failed unit cannot calibrate an interval: it is a wide guess"
    few = f"only {lives} failed units calibrated this interval, so it is wide"
    return few if 0 < lives < enough else None


def _median(logs: Array) -> Array:
    return np.asarray(np.sort(logs, axis=0)[len(logs) // 2])


def _limited(log_ratio: Array) -> Array:
    return np.minimum(np.maximum(log_ratio, -_LARGEST_LOG_RATIO), _LARGEST_LOG_RATIO)


def _survivors_bonus(lengths: Array, censored: Sequence[float]) -> float:
    """The log of how much longer the usual life is, for those that did not fail."""
    if not len(censored):
        return 0.0
    every = np.concatenate([lengths, censored])
    failed = np.arange(len(every)) < len(lengths)
    alone = Weibull.fit(lengths, failed[failed])
    return float(np.log(Weibull.fit(every, failed).median / alone.median))
