"""The estimators that read a unit's present state. Those that fit its history are in `curves`."""

from typing import ClassVar

import msgspec
import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.models.averages import MEANS, summary
from wearwatch.models.checks import require, require_shape
from wearwatch.models.kernel import Svr
from wearwatch.models.tracking import Tracking, Wear

# In ages. Age alone never says "now", though a version 1 table ends at 0 with the longest life.
_LEAST_LEFT_BY_AGE = 0.03


class Estimator(msgspec.Struct, frozen=True, kw_only=True, tag_field="kind"):
    """One method's point estimate. The model limits it to its cap, and adds the interval."""

    traced: ClassVar[bool] = False  # whether it reads the indicator's history

    def remaining(self, wear: Wear, cap: float) -> float:
        raise NotImplementedError

    def check(self, tracking: Tracking) -> None:
        """Raise ValueError if it reads something that `tracking` does not give."""


class AgeOnly(Estimator, frozen=True, kw_only=True, tag="age"):
    """The mean remaining life of the units that reached the same age."""

    ages: Array
    remaining_lives: Array

    def __post_init__(self) -> None:
        shape = (max(self.ages.size, 1),)
        require_shape(shape, ages=self.ages, remaining_lives=self.remaining_lives)

    def remaining(self, wear: Wear, cap: float) -> float:
        tabulated = float(np.interp(wear.age, self.ages, self.remaining_lives))
        return max(tabulated, _LEAST_LEFT_BY_AGE * wear.age)


class DirectRegression(Estimator, frozen=True, kw_only=True, tag="direct"):
    """From the age and the components' means straight to the remaining life."""

    typical_life: float
    knee: float
    svr: Svr
    # Far from its support vectors an SVR returns to its mean: a worn-out unit would look new.
    lowest: Array
    highest: Array

    def check(self, tracking: Tracking) -> None:
        inputs = 1 + MEANS * tracking.indicator.direction.size
        require(len(self.svr.matrix) == inputs, "the SVR does not fit the indicator")
        require(min(self.typical_life, self.knee) > 1e-30, "its scales must be positive")
        require_shape((inputs,), lowest=self.lowest, highest=self.highest)

    def remaining(self, wear: Wear, cap: float) -> float:
        age, means = np.array([wear.age / self.typical_life]), np.array([wear.averages.means])
        inputs = summary(age, means, self.knee)
        return float(self.svr.predict(inputs.clip(self.lowest, self.highest))[0])


class Pipeline(Estimator, frozen=True, kw_only=True, tag="pipeline"):
    """An analyst's own regression of the latest readings."""

    svr: Svr
    columns: list[int | None]  # among the extra inputs; None is the age

    def check(self, tracking: Tracking) -> None:
        require(len(self.svr.matrix) == len(self.columns), "the SVR does not fit its columns")
        known = (None, *range(len(tracking.extras)))
        require(all(column in known for column in self.columns), "a column has no input")

    def remaining(self, wear: Wear, cap: float) -> float:
        row = [wear.age if column is None else wear.extras[column] for column in self.columns]
        return float(self.svr.predict(np.array([row]))[0])
