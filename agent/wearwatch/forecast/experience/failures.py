"""What closed lives teach an asset that was given no failure level."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wearwatch.core.arrays import Array, Mask
from wearwatch.forecast.base import Experience, KnownLife, Lessons
from wearwatch.forecast.estimation.scale import Scale
from wearwatch.forecast.experience.paths import Path, despiked
from wearwatch.forecast.experience.repairs import known_paths, readings_of, thinned
from wearwatch.forecast.experience.threshold import Threshold
from wearwatch.forecast.experience.weibull import Weibull
from wearwatch.forecast.indicator.at_reference import PATIENCE, DutyEffect
from wearwatch.forecast.indicator.from_failures import CLEAR, FailureIndicator
from wearwatch.forecast.indicator.signs import FEWEST_ROWS, Signs

_LEAST_LEVEL = 0.1  # of the usual one: a failure with less of the way gone had another cause


class Candidates(NamedTuple):
    """What may show wear. A known life's columns are these features, then the conditions."""

    features: list[str]
    as_ratio: list[bool]
    reference: Array  # by condition


class TaughtWear:
    """How the failures showed. `lives` hold the progress of each of the indicator's features."""

    def __init__(
        self,
        indicator: FailureIndicator,
        duty: DutyEffect | None,
        lives: Sequence[Path],
        censored: list[float],
    ) -> None:
        self.indicator, self._duty, self._lives, self._censored = indicator, duty, lives, censored
        self.count, self.longest = len(lives), max(float(life.ages[-1]) for life in lives)
        self._experiences: dict[tuple[bool, ...], Experience] = {}
        # An indicator of one feature is published in that feature's unit, whatever its level.
        self.scale = Scale(0.0, 1.0)
        mapping: list[ArrayLike] = [indicator.columns, *(duty[1:3] if duty else ())]
        if indicator.is_one_feature:
            self.scale = Scale(indicator.new.item(), indicator.travel.item())
        else:
            mapping += indicator[1:]
        numbers = np.concatenate([np.ravel(each) for each in mapping])
        self.digest = hashlib.sha256(numbers.tobytes()).hexdigest()[:12]

    def progress(self, rows: Array, conditions: Array) -> tuple[Array, Mask]:
        """Of each of the indicator's features at the reference duty, and where that is sure."""
        is_known = np.ones(len(rows), bool)
        if self._duty:
            rows, is_known = self._duty.removed(conditions, rows)
        return self.indicator.progress(rows), is_known

    def published(self, level: float) -> float:
        return self.scale.new + level * self.scale.distance

    def experience(self, counts: Sequence[bool]) -> Experience | None:
        """The known lives, as they looked in the features that count."""
        if tuple(counts) not in self._experiences:
            paths = [_path(self.indicator, life, counts) for life in self._lives]
            if not (paths := [path for path in paths if path.values[-1] > _LEAST_LEVEL]):
                return None
            threshold = Threshold.of(np.array([path.values[-1] for path in paths]))
            paths = [path._replace(values=path.values / path.values[-1]) for path in paths]
            experience = known_paths(paths, self._censored, self.scale, threshold)
            self._experiences[tuple(counts)] = experience
        return self._experiences[tuple(counts)]


@dataclass(frozen=True)
class FailureLessons(Lessons):
    failures: int
    by_age: Weibull
    wear: TaughtWear | None

    @property
    def unforeseen(self) -> int:
        """How many of the failures showed in nothing."""
        return self.failures - (self.wear.count if self.wear else 0)


def lessons_of(lives: Sequence[KnownLife], candidates: Candidates) -> FailureLessons | None:
    """None until some life has failed."""
    tables = [(*table, life.failed) for life in lives if len((table := readings_of(life))[0]) > 1]
    lengths = np.array([ages[-1] for ages, _, _ in tables])
    failed = np.array([failed for _, _, failed in tables], dtype=bool)
    if not failed.any():
        return None
    count, duty = len(candidates.features), None
    if len(candidates.reference):
        split = [(rows[:, count:], rows[:, :count]) for _, rows, _ in tables]
        duty = DutyEffect.fit(split, candidates.reference, np.array(candidates.as_ratio, bool))
    signs = {
        at: Signs.of(ages, _at_reference(ages, rows, duty) if duty else rows[:, :count])
        for at, (ages, rows, _) in enumerate(tables)
        if failed[at] and len(ages) >= FEWEST_ROWS and count
    }
    indicator = FailureIndicator.fit(candidates.features, [*signs.values()]) if signs else None
    wear = _wear(indicator, duty, signs, lengths) if indicator else None
    # A failure says nothing of features that did not see it, such as another asset's.
    columns = wear.indicator.columns if wear else slice(None)
    unseen = sum(np.isnan(life.worn[columns]).all() for life in signs.values())
    failures = int(failed.sum() - unseen)
    return FailureLessons(failures, Weibull.fit(lengths, failed), wear) if failures else None


def _at_reference(ages: Array, rows: Array, duty: DutyEffect) -> Array:
    count = len(duty.as_ratio)
    features, is_known = duty.removed(rows[:, count:], rows[:, :count])
    waited = ages - np.maximum.accumulate(np.where(is_known, ages, ages[0]))
    return np.where((is_known | (waited > PATIENCE * np.ptp(ages)))[:, None], features, np.nan)


def _wear(
    indicator: FailureIndicator, duty: DutyEffect | None, signs: dict[int, Signs], lengths: Array
) -> TaughtWear | None:
    columns, shown, ends = indicator.columns, {}, []
    every = [True] * len(columns)
    for at, life in signs.items():
        rows = np.vstack([life.rows[:-1], life.worn])[:, columns]
        progress = thinned(Path(life.ages, indicator.progress(rows)))
        is_clear = (life.clarity[columns] * np.sign(indicator.travel) > CLEAR / 2).any()
        if is_clear and (end := _path(indicator, progress, every).values[-1]) > _LEAST_LEVEL:
            shown[at] = progress
            ends.append(end)
    if not shown:
        return None
    usual = float(np.median(ends))
    wear = TaughtWear(
        indicator._replace(travel=indicator.travel * usual, lowest=indicator.lowest / usual),
        duty.narrowed(columns) if duty else None,
        [life._replace(values=life.values / usual) for life in shown.values()],
        np.delete(lengths, list(shown)).tolist(),
    )
    return wear if wear.experience(every) else None


def _path(indicator: FailureIndicator, life: Path, counts: Sequence[bool]) -> Path:
    levels = indicator.parts(np.where(counts, life.values, np.nan)).sum(axis=1)
    return Path(life.ages, despiked(levels, keep_last=True))
