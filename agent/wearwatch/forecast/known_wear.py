"""Follows the indicator that past failures taught, towards the level at which they came."""

from collections.abc import Collection, Sequence

import msgspec
import numpy as np
from msgspec.structs import replace

from wearwatch.core.arrays import Array
from wearwatch.core.window import Features, channel_of
from wearwatch.forecast.base import Context, KnownLife, Prognosis
from wearwatch.forecast.estimation.recent import OPENING_READINGS
from wearwatch.forecast.experience.failures import TaughtWear
from wearwatch.forecast.experience.repairs import readings_of
from wearwatch.forecast.forecaster import Forecaster, ForecastState
from wearwatch.forecast.indicator.at_reference import PATIENCE
from wearwatch.forecast.indicator.component import leading_shares
from wearwatch.forecast.indicator.from_failures import LEAST_PRESENT
from wearwatch.forecast.indicator.shares import steady_shares
from wearwatch.forecast.settings import RulSettings

_INDICATOR = "the health indicator"
# In progress. A feature that begins a life beyond the first may be a counter or the season. It
# counts if it is soon under the second: then the repair was only done later than was entered.
_NOT_RENEWED, _RENEWED = 0.8, 0.4
_SOON = 0.1  # of the longest known life
_CLEAR_RISE = 0.2
_LARGEST_PROGRESS = 100.0


class KnownWearState(msgspec.Struct):
    digest: str = ""  # of the indicator
    since: float = 0.0  # the age until which another indicator was published
    forecast: ForecastState = msgspec.field(default_factory=ForecastState)
    readings: list[int] = []  # this and the rest are by feature
    present: list[float] = []  # a short mean of its progress
    counts: list[bool] = []
    shares: list[float] = []
    known_duty_age: float = 0.0  # of the last window at a duty that the failed lives had met


class KnownWear:
    def __init__(
        self,
        settings: RulSettings,
        context: Context,
        candidates: Sequence[str],
        conditions: Sequence[str],
    ) -> None:
        self._settings, self._context = settings, context
        self._candidates, self._conditions = candidates, conditions
        self._last: tuple[TaughtWear, Forecaster] | None = None

    def step(
        self,
        state: KnownWearState,
        wear: TaughtWear,
        age: float,
        given: Features,
        raised: Collection[str],
    ) -> Prognosis | None:
        """None where this life has shown that the indicator is not one of wear."""
        names, forecaster = self._names(wear), self._forecaster(wear)
        row, duty = (
            np.array([[*map(given.get, columns)]], dtype=np.float64)
            for columns in (names, self._conditions)
        )
        [progress], [is_known] = wear.progress(row, duty)
        value = _indicator(state, wear, age, progress, is_known)
        counted = [name for name, counts in zip(names, state.counts, strict=True) if counts]
        if np.dot(state.counts, wear.indicator.weights) < LEAST_PRESENT:
            if age >= _SOON * wear.longest:
                return None
            stuck = ", ".join(name for name in names if name not in counted)
            reason = f"{stuck} began this life near the level at which earlier ones failed"
            return Prognosis(phase="healthy", reason=reason)
        name, known = forecaster.indicator_feature or "", wear.experience(state.counts)
        said = forecaster.step(state.forecast, age, {name: value}, raised, known)

        rises = np.nan_to_num(wear.indicator.parts(np.where(state.counts, state.present, np.nan)))
        strength = 1.0 if said.phase in ("degrading", "failed") else rises.sum() / _CLEAR_RISE
        state.shares = steady_shares(state.shares, rises, strength)
        unfamiliar = None
        if not is_known and (value is not None or said.phase == "learning"):
            unfamiliar = f"the failed lives had no duty like this ({', '.join(self._conditions)})"
        return replace(
            said,
            unfamiliar=unfamiliar,
            indicator_since=state.since,
            indicator_feature=None if name == _INDICATOR else name,
            indicator_features=tuple(counted),
            indicator_shares=leading_shares(names, state.shares) if state.shares else {},
        )

    def retraced(
        self, old: KnownWearState, wear: TaughtWear, life: KnownLife, stride: float
    ) -> KnownWearState:
        """The state after the life so far."""
        state, (ages, rows) = KnownWearState(wear.digest), readings_of(life)
        recorder = self._forecaster_of(wear, None)
        if len(ages):
            columns, count = wear.indicator.columns, len(self._candidates)
            progress, is_known = wear.progress(rows[:, columns], rows[:, count:])
            for age, *each in zip(ages.tolist(), progress, is_known, strict=True):
                reading = {recorder.indicator_feature or "": _indicator(state, wear, age, *each)}
                recorder.step(state.forecast, age, reading, ())
            state.forecast.trace.stand_for(stride)
            # Every blend of several features runs from 0 to 1, so its past still compares.
            was_blend = len(old.counts) > 1 and not wear.indicator.is_one_feature
            state.since = old.since if was_blend else float(ages[-1])
        return state

    def _names(self, wear: TaughtWear) -> list[str]:
        return [self._candidates[at] for at in wear.indicator.columns]

    def _forecaster(self, wear: TaughtWear) -> Forecaster:
        if self._last is None or self._last[0] is not wear:
            self._last = wear, self._forecaster_of(wear, wear.published(1.0))
        return self._last[1]

    def _forecaster_of(self, wear: TaughtWear, fails_at: float | None) -> Forecaster:
        names, context = self._names(wear), self._context
        if any(context.kinds.get(channel_of(name)) == "vibration" for name in names):
            context = replace(context, kinds={**context.kinds, _INDICATOR: "vibration"})
        name = names[0] if wear.indicator.is_one_feature else _INDICATOR
        rises = wear.scale.distance > 0
        settings = self._settings.towards(name, fails_at, "above" if rises else "below")
        return Forecaster(settings, context, "its usual failure level")


def _indicator(
    state: KnownWearState, wear: TaughtWear, age: float, progress: Array, is_known_duty: bool
) -> float | None:
    """Take in each feature's progress in one window."""
    progress, size = progress.clip(-_LARGEST_PROGRESS, _LARGEST_PROGRESS), len(progress)
    if not state.readings:
        state.readings, state.present, state.counts = [0] * size, [0.0] * size, [True] * size
    if is_known_duty:
        state.known_duty_age = age
    elif age - state.known_duty_age <= PATIENCE * wear.longest:
        return None
    for at in np.flatnonzero(~np.isnan(progress)).tolist():
        state.readings[at] = readings = min(state.readings[at] + 1, OPENING_READINGS + 1)
        state.present[at] += (progress.item(at) - state.present[at]) / readings
        if readings <= OPENING_READINGS:
            state.counts[at] = state.present[at] < _NOT_RENEWED
        elif age < _SOON * wear.longest:
            state.counts[at] |= state.present[at] < _RENEWED
    level = float(wear.indicator.parts(np.where(state.counts, progress, np.nan)).sum())
    return None if np.isnan(level) else wear.published(level)
