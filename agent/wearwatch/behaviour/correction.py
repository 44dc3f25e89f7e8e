"""Corrects a feature for load, speed, irradiance or temperature, to one reference condition."""

import math
from array import array
from statistics import median
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta, field
from numpy.typing import NDArray

from wearwatch.core.errors import SettingError
from wearwatch.core.quantities import DAY_S
from wearwatch.core.settings import AgeUnit, Settings, Span, length_of
from wearwatch.core.window import Features

CORRECTED = "_corrected"
LEAST_ROWS = 30  # to learn from
MOST_ROWS = 128  # kept while learning; beyond that, every other one is dropped
MEDIAN_SLOTS = 64  # readings kept for a median over running time
HUBER_SIGMAS = 1.345
LEAST_T_VALUE = 3.0  # a weaker coefficient is noise: the condition hardly varied, or has no effect

Coefficient = float | Literal["learn"] | None


class Condition(Settings, frozen=True, kw_only=True):
    """How a feature depends on one other. With no law named, it is proportional."""

    to: float  # the reference condition, in the other feature's unit
    exponent: Coefficient = None  # the feature goes as the condition to this power
    slope: Coefficient = None  # or gains this much per unit of the condition
    percent: Coefficient = None  # or gains this many percent per unit, as datasheets put it

    def __post_init__(self) -> None:
        if sum(law is not None for law in (self.exponent, self.slope, self.percent)) > 1:
            raise SettingError("give only one of `exponent`, `slope` and `percent`")
        if self.is_power_law and self.to <= 0:
            raise SettingError("a power law needs a reference above 0. Or give a `slope`", "to")

    @property
    def is_power_law(self) -> bool:
        return self.slope is None and self.percent is None

    @property
    def is_learned(self) -> bool:
        return "learn" in (self.exponent, self.slope, self.percent)


class Correction(Settings, frozen=True, kw_only=True):
    """One entry of the asset's `correct` key."""

    conditions: dict[str, Condition] = field(default_factory=dict, name="for")  # by feature
    learning: Span | None = None  # the early life that coefficients are learned from: a day
    median_of: Annotated[int, Meta(ge=2, le=200)] | None = None  # readings, against outliers
    median_over: Span | None = None  # or a stretch of running time

    def __post_init__(self) -> None:
        if not (self.conditions or self.median_of or self.median_over):
            raise SettingError("say what to correct `for`, such as {load.mean: {to: 100}}")
        if self.median_of and self.median_over:
            raise SettingError("give `median_of` or `median_over`, not both", "median_over")
        learned = [condition for condition in self.conditions.values() if condition.is_learned]
        if len({condition.slope is None for condition in learned}) > 1:
            raise SettingError(
                "a `slope` cannot be learned together with an `exponent` or a `percent`. "
                "Write `percent: learn` in its place",
                "for",
            )
        if self.learning and not learned:
            raise SettingError("no coefficient is set to `learn`. Remove it", "learning")


class CorrectionState(msgspec.Struct, array_like=True):
    first_age: float | None = None
    seen: int = 0
    stride: int = 1  # one reading in this many is kept to learn from
    rows: bytes = b""  # doubles: each kept reading's regressors, then its response
    coefficients: list[float] | None = None
    ages: bytes = b""  # doubles: the readings of the median
    values: bytes = b""


class Corrector:
    """Gives `<feature>_corrected`: None while it learns, or where a condition is out of range."""

    def __init__(self, feature: str, settings: Correction, age_unit: AgeUnit) -> None:
        self.inputs = (feature, *settings.conditions)
        self._given = {n: c for n, c in settings.conditions.items() if not c.is_learned}
        self._learned = {n: c for n, c in settings.conditions.items() if c.is_learned}
        self._in_logs = any(condition.slope is None for condition in self._learned.values())
        learning = length_of(settings.learning, age_unit, "correct", feature, "learning")
        self._learning = learning or (DAY_S if age_unit == "s" else 0.0)
        self._median_of = settings.median_of
        self._median_over = length_of(
            settings.median_over, age_unit, "correct", feature, "median_over"
        )

    def step(self, state: CorrectionState, age: float, features: Features) -> float | None:
        readings = {name: v for name in self.inputs if (v := features.get(name)) is not None}
        if len(readings) < len(self.inputs):
            return None
        try:
            value: float | None = self._with_given_laws(readings)
            if self._learned and value is not None:
                value = self._with_learned_laws(state, age, value, readings)
        except (ArithmeticError, ValueError):  # such as a power of no irradiance
            return None
        if value is None or not math.isfinite(value):
            return None
        return self._smoothed(state, age, value)

    def _with_given_laws(self, readings: dict[str, float]) -> float:
        value, factor = readings[self.inputs[0]], 1.0
        for name, law in self._given.items():
            if isinstance(law.slope, int | float):
                value -= law.slope * (readings[name] - law.to)
            elif isinstance(law.percent, int | float):
                factor *= max(1 + law.percent / 100 * (readings[name] - law.to), 0.0)
            else:
                exponent = law.exponent if isinstance(law.exponent, int | float) else 1.0
                factor *= math.exp(exponent * math.log(readings[name] / law.to))
        return value / factor

    def _with_learned_laws(
        self, state: CorrectionState, age: float, value: float, readings: dict[str, float]
    ) -> float | None:
        regressors = [
            math.log(readings[name] / law.to) if law.is_power_law else readings[name] - law.to
            for name, law in self._learned.items()
        ]
        if state.coefficients is None:
            self._learn(state, age, [*regressors, math.log(value) if self._in_logs else value])
        if state.coefficients is None:
            return None
        effect = sum(c * x for c, x in zip(state.coefficients, regressors, strict=True))
        return value / math.exp(effect) if self._in_logs else value - effect

    def _learn(self, state: CorrectionState, age: float, row: list[float]) -> None:
        if state.first_age is None:
            state.first_age = age
        if state.seen % state.stride == 0:
            state.rows += array("d", row).tobytes()
        state.seen += 1
        rows = np.frombuffer(state.rows).reshape(-1, len(row))
        if len(rows) >= LEAST_ROWS and age - state.first_age >= self._learning:
            state.coefficients = _robust_coefficients(rows[:, :-1], rows[:, -1])
            state.rows = b""
        elif len(rows) >= MOST_ROWS:
            state.rows, state.stride = rows[::2].tobytes(), state.stride * 2

    def _smoothed(self, state: CorrectionState, age: float, value: float) -> float | None:
        """The running median, once half of its length has been seen."""
        if self._median_of:
            values = array("d", state.values)
            values.append(value)
            state.values = values[-self._median_of :].tobytes()
            return median(values[-self._median_of :]) if 2 * len(values) > self._median_of else None
        if not self._median_over:
            return value
        ages, values = array("d", state.ages), array("d", state.values)
        if not ages or age - ages[-1] >= self._median_over / MEDIAN_SLOTS:
            ages.append(age)
            values.append(value)
        has_filled = age - ages[0] >= self._median_over / 2
        while len(ages) > 1 and age - ages[0] > self._median_over:
            del ages[0], values[0]
        state.ages, state.values = ages.tobytes(), values.tobytes()
        return median(values) if has_filled else None


def _robust_coefficients(
    regressors: NDArray[np.float64], response: NDArray[np.float64]
) -> list[float]:
    """Huber regression by reweighting, so that a few outliers do not bend the law."""
    varies = np.ptp(regressors, axis=0) > 0
    spread = np.where(varies, regressors.std(axis=0), np.inf)
    design = np.column_stack(
        [(regressors - regressors.mean(axis=0)) / spread, np.ones(len(response))]
    )
    weights = np.ones(len(response))
    for _ in range(20):
        inverse = np.linalg.pinv(design.T * weights @ design)
        fit = inverse @ (design.T * weights @ response)
        misses = np.abs(response - design @ fit)
        sigma = 1.4826 * median(misses.tolist()) + 1e-12
        weights = HUBER_SIGMAS * sigma / np.maximum(misses, HUBER_SIGMAS * sigma)
    is_real = np.abs(fit) > LEAST_T_VALUE * sigma * np.sqrt(np.abs(np.diag(inverse)))
    return [float(c) for c in np.where(is_real, fit, 0.0)[:-1] / spread]
