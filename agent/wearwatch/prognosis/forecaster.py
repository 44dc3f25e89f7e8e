"""Remaining life from an asset's own trend, with no failure history."""

from collections.abc import Collection
from itertools import pairwise
from statistics import median

import msgspec
import numpy as np

from wearwatch.core.findings import Rul
from wearwatch.core.quantities import describe_number
from wearwatch.core.window import Features
from wearwatch.prognosis.base import Context, Phase, Prognoser, Prognosis
from wearwatch.prognosis.indicator import IndicatorState, LearnedIndicator
from wearwatch.prognosis.onset import LEAST_READINGS
from wearwatch.prognosis.outlook import Outlook, Reviewer
from wearwatch.prognosis.settings import RulSettings
from wearwatch.prognosis.trace import Trace

STATE_VERSION = 1
READINGS_TO_FAIL = 3
_READINGS_TO_FAIL_REGARDLESS = 12
_PROGRESS_TO_RECOVER = 0.75
_OPENING_READINGS = 5
_RECENT_READINGS = 12
_SPIKE_STEPS = 7  # typical steps between readings
_MOST_READINGS_UNREVIEWED = 32
_OPEN_ENDED = "the trend may yet level off, so the life could be longer than the upper figure"


class ForecastState(msgspec.Struct):
    indicator: IndicatorState = msgspec.field(default_factory=IndicatorState)
    trace: Trace = msgspec.field(default_factory=Trace)
    opening: list[float] = []  # the first readings, which say what new looks like
    recent: list[float] = []
    rolling: list[tuple[float, float]] = []  # the SVR's ages and values
    fails_at: float | None = None  # what the fields below were judged against
    readings_beyond: int = 0
    failed: bool = False
    outlook: Outlook = Outlook()
    reviewed_level: float = 0.0
    readings_to_review: int = 0


class Forecaster(Prognoser[ForecastState]):
    state_type = ForecastState

    def __init__(self, settings: RulSettings, context: Context) -> None:
        self._settings, self._age_unit = settings, context.age_unit
        self._learned = LearnedIndicator(settings, context)
        self.indicator_feature = settings.feature
        self.features = (settings.feature,) if settings.feature else self._learned.features
        learning = (settings.learn_windows, settings.min_monotonicity, settings.smoothing)
        self.fingerprint = (
            f"forecast {STATE_VERSION} {self.features} {settings.feature or learning}"
        )
        self._name = settings.feature or "the health indicator"
        self._unit = context.units.get(settings.feature or "", "")
        kinds = {context.kinds.get(name.rpartition(".")[0]) for name in self.features}
        self._reviewer = Reviewer(settings, of_vibration="vibration" in kinds)

    def step(
        self, state: ForecastState, age: float, features: Features, raised: Collection[str]
    ) -> Prognosis:
        settings = self._settings
        if settings.feature is None:
            readings = self._learned.step(state.indicator, age, features)
        else:
            value = features.get(settings.feature)
            readings = () if value is None else ((age, value),)
        for reading in readings:
            self._record(state, *reading)
        if state.fails_at != settings.fails_at:
            state.fails_at, state.outlook, state.failed = settings.fails_at, Outlook(), False
            state.readings_beyond = state.readings_to_review = 0
        if readings and settings.fails_at is not None and len(state.recent) >= LEAST_READINGS:
            self._judge(state, age, settings.fails_at, raised)
        phase, finding = self._conclude(state, age)
        return Prognosis(
            phase=phase,
            indicator=float(readings[-1][1]) if readings else None,
            fails_at=settings.fails_at,
            rul=finding if isinstance(finding, Rul) else None,
            reason=finding if isinstance(finding, str) else None,
            indicator_features=tuple(state.indicator.names),
        )

    def _record(self, state: ForecastState, age: float, value: float) -> None:
        age, value = float(age), float(value)
        if len(state.opening) < _OPENING_READINGS:
            state.opening.append(value)
        believed = _despiked(state.recent, value)
        state.recent = [*state.recent[1 - _RECENT_READINGS :], value]
        state.trace.add(age, believed)
        if self._settings.method == "rolling_svr":
            state.rolling = [*state.rolling[1 - self._settings.readings :], (age, believed)]

    def _judge(
        self, state: ForecastState, age: float, fails_at: float, raised: Collection[str]
    ) -> None:
        new = median(state.opening)
        distance = fails_at - new
        if self._settings.direction or not distance:
            side = -1 if self._settings.direction == "below" else 1
            if distance * side <= 0:  # monitoring began beyond the level
                distance = side * (abs(distance) or abs(fails_at) or 1.0)
                new = fails_at - distance
        level = median(state.recent[-3:])
        moved = abs(level - state.reviewed_level)
        state.readings_to_review -= 1
        if state.readings_to_review <= 0 or (
            moved > 0.01 * abs(distance) and moved > 3 * _typical_step(state.recent)
        ):
            self._review(state, age, new, distance, raised)
            state.reviewed_level = level

        beyond = (state.recent[-1] - fails_at) / distance >= 0
        state.readings_beyond = state.readings_beyond + 1 if beyond else 0
        noise_alone = state.outlook.short_of_level
        if state.readings_beyond >= (
            _READINGS_TO_FAIL_REGARDLESS if noise_alone else READINGS_TO_FAIL
        ):
            state.failed = True
        elif state.failed and (median(state.recent) - new) / distance < _PROGRESS_TO_RECOVER:
            state.failed = (level - new) / distance >= _PROGRESS_TO_RECOVER

    def _review(
        self, state: ForecastState, age: float, new: float, distance: float, raised: Collection[str]
    ) -> None:
        settings, bins = self._settings, state.trace.bins().rescaled(new, distance)
        latest = ((np.array(state.rolling).reshape(-1, 2) - (0, new)) / (1, distance)).T
        asymptote = None if settings.asymptote is None else (settings.asymptote - new) / distance
        started = settings.start_on is None or settings.start_on in raised
        state.outlook = self._reviewer.review(state.outlook, bins, latest, asymptote, started)
        # A review costs a hundred readings' work, and one reading changes little in a long life.
        readings = bins.counts.sum()
        wait = min(readings / 100, _MOST_READINGS_UNREVIEWED)
        if state.outlook.ends and age > bins.ages[0]:
            wait = min(wait, readings * (state.outlook.ends[0] - age) / (age - bins.ages[0]) / 10)
        state.readings_to_review = int(wait)

    def _conclude(self, state: ForecastState, age: float) -> tuple[Phase, Rul | str]:
        """The phase, with the remaining life or the reason that there is none."""
        settings, name, outlook = self._settings, self._name, state.outlook
        if (
            settings.feature is None
            and self.features
            and self._learned.is_learning(state.indicator)
        ):
            taken = f"{state.indicator.windows} of {settings.learn_windows} windows"
            return "learning", f"the health indicator is being learned ({taken})"
        if settings.fails_at is None:
            return "healthy", "no failure level is set: give `rul` a `fails_at`, or a `model`"
        if settings.feature is None and not state.indicator.names:
            return "healthy", "no feature has varied yet, so there is no health indicator"
        if len(state.recent) < LEAST_READINGS:
            return "learning", f"{name} has had too few readings to show a trend"
        if state.failed:
            return "failed", self._rul(0.0, 0.0, 0.0)
        phase: Phase = "degrading" if outlook.wearing else "healthy"
        if outlook.ends and age <= outlook.ends[1]:
            low, estimate, high = (max(end - age, 0.0) for end in outlook.ends)
            return phase, self._rul(
                low, estimate, high, _OPEN_ENDED if outlook.open_ended else None
            )
        if outlook.ends and not outlook.doubts:
            return phase, f"{name} has had no reading for too long"
        level = f"its failure level of {describe_number(settings.fails_at, self._unit)}"
        if outlook.wearing:
            return phase, f"{name} has worsened, but is not now heading clearly for {level}"
        waiting = f", or the alarm '{settings.start_on}' is not raised" if settings.start_on else ""
        return phase, f"{name} shows no lasting trend towards {level}{waiting}"

    def _rul(self, low: float, estimate: float, high: float, note: str | None = None) -> Rul:
        return Rul(
            estimate=estimate,
            low=low,
            high=high,
            confidence=self._settings.confidence,
            unit=self._age_unit,
            method=self._settings.method,
            note=note,
        )


def _typical_step(recent: list[float]) -> float:
    return median(abs(after - before) for before, after in pairwise(recent))


def _despiked(recent: list[float], value: float) -> float:
    """The value, held near its predecessors until another two agree with it."""
    if len(recent) < _OPENING_READINGS:
        return value
    usual, reach = median(recent[-3:]), _SPIKE_STEPS * _typical_step(recent)
    return min(max(value, usual - reach), usual + reach)
