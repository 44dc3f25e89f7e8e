"""Histories to learn from or to predict for: units' features by age."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from wearwatch.core.arrays import Array
from wearwatch.core.errors import InputError, suggest
from wearwatch.core.feature_names import feature_name, find_feature
from wearwatch.core.settings import AgeUnit, Span
from wearwatch.models.model import Input
from wearwatch.training.cluster import is_on_cluster

GOLDEN_RATIO = 0.6180339887
ROWS_WORTH_WORKERS = 10_000  # starting a process costs a second or two


@dataclass(frozen=True, slots=True)
class Life:
    """One unit, up to its failure or, if `failed` is false, to where its record stops."""

    name: str  # unique in its fleet
    ages: Array  # never falling
    rows: Array  # one column per feature of the fleet; NaN where missing
    failed: bool = True

    @property
    def length(self) -> float:
        return float(self.ages[-1])

    def spread_rows(self, count: int, unit_number: int = 1) -> NDArray[np.intp]:
        """Rows at even steps of age, so that dense stretches count no more than thinned ones."""
        edges = np.concatenate([self.ages[:1], (self.ages[1:] + self.ages[:-1]) / 2])
        targets = self.ages[0] + staggered(count, unit_number) * np.ptp(self.ages)
        return np.asarray(np.searchsorted(edges, targets, side="right") - 1)


@dataclass(frozen=True, slots=True)
class Fleet:
    lives: Sequence[Life]
    inputs: dict[str, Input]  # by `<channel>.<feature>`, in the order of the columns
    age_unit: AgeUnit
    sources: Sequence[str] = ()
    customary_cap: float | None = None  # of a benchmark whose results are compared under one

    @property
    def failures(self) -> list[Life]:
        return [life for life in self.lives if life.failed]

    @property
    def typical_life(self) -> float:
        return float(np.median([life.length for life in self.failures]))

    @property
    def row_count(self) -> int:
        return sum(len(life.ages) for life in self.lives)

    @property
    def worth_workers(self) -> bool:
        return self.row_count > ROWS_WORTH_WORKERS or is_on_cluster()

    @property
    def sha256(self) -> str:
        digest = hashlib.sha256()
        for life in self.lives:
            digest.update(np.column_stack([life.ages, life.rows]).astype("<f8").tobytes())
        return digest.hexdigest()

    def feature(self, name: str) -> str:
        """The full name of a feature or column, as a user types it."""
        known = {full.casefold(): full for full in self.inputs}
        for candidate in (f"{name}.mean", name):
            if candidate.casefold() in known:
                return known[candidate.casefold()]
        if found := find_feature(name.casefold(), known):
            return known[found]
        raise InputError(
            f"{', '.join(self.sources[:3])}: there is no feature or column '{name}'. "
            + suggest(feature_name(name), self.inputs)
        )

    def columns(self, life: Life, features: Sequence[str]) -> Array:
        order = list(self.inputs)
        return life.rows[:, [order.index(name) for name in features]]

    def without(self, lives: Sequence[Life]) -> Self:
        left_out = {life.name for life in lives}
        return replace(self, lives=[life for life in self.lives if life.name not in left_out])


def staggered(count: int, unit_number: int) -> Array:
    """Even steps from 0 to 1, which start elsewhere for each unit so that a fleet has no gaps."""
    return (np.arange(count, dtype=np.float64) + unit_number * GOLDEN_RATIO % 1) / count


def cap_in(cap: Span | None, age_unit: AgeUnit) -> float | None:
    if cap and cap.unit not in (None, age_unit):
        counted = "cycles" if age_unit == "cycle" else "time"
        raise InputError(f"the data counts age in {counted}. Give --cap in {counted} too")
    return cap.amount if cap else None
