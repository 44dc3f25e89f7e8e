"""An asset's usual behaviour: one residual for each watched feature, in each window."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import msgspec
import numpy as np

from wearwatch.behaviour.conditioned import NO_LAGS, ConditionedWatch, Duty
from wearwatch.behaviour.lags import LagState, follow_lags
from wearwatch.behaviour.watch import Residual, Unjudged, Watch, WatchState
from wearwatch.core.window import Features, channel_of

EXPECTED, AT_REFERENCE = "_expected", "_at_reference"
SHAPE = "kurtosis"
# Load scales a waveform and leaves its kurtosis. Impacts raise it, and lone knocks far more.
IMPACTS_RATIO, KNOCK_RATIO = 1.3, 5.0
SHAPE_WINDOWS = 200


class UsualKurtosis(msgspec.Struct, array_like=True):
    """A running median of the logarithm of a waveform's kurtosis."""

    usual: float
    count: int = 1


class UsualState(msgspec.Struct):
    watches: dict[str, WatchState] = {}
    shapes: dict[str, UsualKurtosis] = {}
    lags: LagState = msgspec.field(default_factory=LagState)


@dataclass(slots=True)
class Comparison:
    residuals: dict[str, Residual] = field(default_factory=dict)
    unjudged: dict[str, Unjudged] = field(default_factory=dict)
    features: dict[str, float | None] = field(default_factory=dict)  # expected, and at reference


class UsualBehaviour:
    def __init__(
        self,
        watches: Mapping[str, Watch],
        conditions: Sequence[str],
        available: Collection[str],
        *,
        has_lags: bool,
    ) -> None:
        self.watches, self.conditions, self._has_lags = watches, conditions, has_lags
        shapes = {
            channel_of(name): f"{channel_of(name)}.{SHAPE}"
            for name, watch in watches.items()
            if watch.tolerance.is_vibration
        }
        self._shapes = {channel: name for channel, name in shapes.items() if name in available}
        self.at_reference: Collection[str] = ()  # the features that someone wants at that duty
        self.inputs = (*watches, *conditions, *self._shapes.values())

    def duty(self, state: UsualState, time: float, features: Features) -> Duty | None:
        """Take every window, stopped ones too: a machine cools while it stands."""
        values = [value for name in self.conditions if (value := features.get(name)) is not None]
        if not values or len(values) < len(self.conditions):
            return None
        now = np.array(values, dtype=np.float64)
        return Duty(now, follow_lags(state.lags, time, now) if self._has_lags else NO_LAGS)

    def compare(
        self, state: UsualState, age: float, fresh: Features, duty: Duty | None
    ) -> Comparison:
        """Take one running window."""
        comparison = Comparison()
        spikiness = {
            channel: _against_usual(state.shapes, name, kurtosis)
            for channel, name in self._shapes.items()
            if (kurtosis := fresh.get(name))
        }
        # Impacts on one axis speak for the others.
        is_damaged = any(ratio > IMPACTS_RATIO for ratio in spikiness.values())
        for name, watch in self.watches.items():
            value, by_ratio = fresh.get(name), watch.tolerance.is_vibration
            if value is None or (by_ratio and value <= 0):
                continue
            if (memory := state.watches.get(name)) is None:
                memory = state.watches[name] = WatchState()
            value = math.log(value) if by_ratio else value
            ratio = spikiness.get(channel_of(name)) if by_ratio else None
            shape = None if ratio is None else is_damaged
            if not isinstance(watch, ConditionedWatch):
                found = watch.step(memory, age, value, is_damaged=shape)
            elif duty is None:
                found = watch.step_blind(memory, value)
            else:
                found = watch.step_at(memory, age, value, duty, is_damaged=shape)
            if isinstance(found, str):
                comparison.unjudged[name] = found
                continue
            found.is_knock = ratio is not None and ratio > KNOCK_RATIO
            comparison.residuals[name] = found
            comparison.features[name + EXPECTED] = self.as_read(name, found.expected)
            if name in self.at_reference and duty and isinstance(watch, ConditionedWatch):
                at = watch.at_reference(memory, found, duty)
                comparison.features[name + AT_REFERENCE] = (
                    None if at is None else self.as_read(name, at)
                )
        return comparison

    def settle(self, state: UsualState, names: Iterable[str]) -> None:
        """What has raised the alarm is not learned, however early in life."""
        for name in names:
            if (memory := state.watches.get(name)) and memory.phase == "provisional":
                memory.phase = "settled"

    def as_read(self, name: str, value: float) -> float:
        """A residual's figure in the feature's own unit."""
        return math.exp(min(value, 700.0)) if self.watches[name].tolerance.is_vibration else value

    def is_learning(self, state: UsualState) -> bool:
        return bool(self.watches) and all(w.phase == "learning" for w in state.watches.values())


def _against_usual(shapes: dict[str, UsualKurtosis], name: str, kurtosis: float) -> float:
    value = math.log(kurtosis)
    if (shape := shapes.get(name)) is None:
        shape = shapes[name] = UsualKurtosis(value)
    away = value - shape.usual
    if shape.count < SHAPE_WINDOWS:
        shape.count += 1
        shape.usual += math.copysign(min(abs(away), 1 / shape.count), away)
    return math.exp(away)
