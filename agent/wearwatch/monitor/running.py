"""Whether the machine runs: by a configured rule, or else by how much it vibrates."""

import statistics
from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple

import msgspec

from wearwatch.core.channel import Channel
from wearwatch.core.circumstances import Motion
from wearwatch.core.settings import AgeUnit
from wearwatch.core.units import conversion, dimension_of
from wearwatch.core.window import Features, channel_of
from wearwatch.monitor.settings import RunningRule

STOPPED_SHARE = 0.25  # of the running level
STANDSTILL_FACTOR, STANDSTILL_RATE = 2.0, 0.1
LEVEL_WINDOWS = 15
LEVEL_RATE = 0.01
START_FACTOR, START_WINDOWS = 5.0, 5
LEAP_FACTOR, LATELY_RATE = 2.5, 0.1
SURELY_STOPPED_SHARE = 0.1
IMPACTS_KURTOSIS = 4.5  # a leap to such a waveform is damage, and no start


class Floors(NamedTuple):
    still: float  # below it no machine runs
    noise: float  # below it, it may be the sensor's own noise
    neighbours: float  # above it, other machines do not explain the shaking


_FLOORS = {
    "acceleration": ("m/s²", Floors(0.05, 0.3, 1.0)),
    "velocity": ("mm/s", Floors(0.05, 0.3, 1.0)),
}


class Loudness(msgspec.Struct):
    first: list[float] = []
    learned: float = 0.0
    recent: float = 0.0
    standstill: float | None = None  # the level while stopped
    lately: float = 0.0  # follows wear, unlike the others


class RunningState(msgspec.Struct):
    levels: dict[str, Loudness] = {}
    proven: bool = False  # that the learned level is a running one: a stop or a start was seen
    loud_windows: int = 0

    def after_repair(self) -> "RunningState":
        """The new part may run far smoother than the old, but a stop still feels the same."""
        return RunningState(
            {name: Loudness(standstill=old.standstill) for name, old in self.levels.items()}
        )


class RunningDetector:
    def __init__(
        self,
        rule: RunningRule | Literal["always"] | None,
        channels: Mapping[str, Channel],
        available: Collection[str],
        age_unit: AgeUnit,
    ) -> None:
        self._may_stand_by = age_unit == "s"  # what counts cycles is running
        self._rule = rule if isinstance(rule, RunningRule) else None
        self._floors: dict[str, Floors] = {}
        for name, channel in channels.items():
            if rule is None and channel.kind == "vibration":
                unit, floors = _FLOORS[str(dimension_of(channel.unit))]
                floors = Floors(*(conversion(unit, channel.unit).gain * floor for floor in floors))
                if f"{name}.ac_rms" in available:
                    self._floors[f"{name}.ac_rms"] = floors
                else:  # a single reading need not be an RMS, so it has no absolute floor
                    self._floors[f"{name}.mean"] = floors._replace(still=-float("inf"))
        self.is_configured = self._rule is not None
        self.features = (self._rule.feature,) if self._rule else tuple(self._floors)

    def start(self) -> RunningState:
        return RunningState()

    def step(self, state: RunningState, features: Features) -> Motion:
        values = {name: v for name in self.features if (v := features.get(name)) is not None}
        if not values:
            return "unknown" if self.features else "running"
        if motion := self.by_rule(features):
            return motion

        levels = {name: state.levels.setdefault(name, Loudness()) for name in values}
        if all(self._is_still(name, values[name], levels[name]) for name in values):
            state.proven = state.proven or any(level.recent for level in levels.values())
            state.loud_windows = 0
            for name, level in levels.items():
                if level.recent:
                    _learn_standstill(level, abs(values[name]), self._floors[name].noise)
            return "stopped"
        if (
            self._may_stand_by
            and not state.proven
            and self._leapt_from_noise(values, levels)
            and not _knocks(values, features)
        ):
            state.loud_windows += 1
            if state.loud_windows < START_WINDOWS:
                return "starting"
            state.levels, state.proven = {}, True
            return "started"
        state.loud_windows = 0
        for name, value in values.items():
            _learn(levels[name], value)
        return "running"

    def by_rule(self, features: Features) -> Motion | None:
        """None with no rule, or no reading of its feature."""
        if self._rule and (value := features.get(self._rule.feature)) is not None:
            return "running" if self._rule.holds(value) else "stopped"
        return None

    def between(self, features: Features, *, was_running: bool) -> Motion:
        """As far as one source's reading tells. It may have stopped since the last window."""
        if motion := self.by_rule(features):
            return motion
        if not self.features:
            return "running"
        return "unknown" if was_running else "stopped"

    def _is_still(self, name: str, value: float, level: Loudness) -> bool:
        floors = self._floors[name]
        if not level.recent and level.standstill is not None:
            limit = max(STANDSTILL_FACTOR * level.standstill, floors.noise / 3)
        else:  # a machine that was balanced shakes far less than before, but more than at rest
            at_rest = max(floors.neighbours, STANDSTILL_FACTOR * (level.standstill or 0.0))
            limit = min(
                STOPPED_SHARE * level.recent, max(at_rest, SURELY_STOPPED_SHARE * level.recent)
            )
        return abs(value) < limit or value < floors.still

    def _leapt_from_noise(self, values: dict[str, float], levels: dict[str, Loudness]) -> bool:
        quiet = {name: statistics.median(lv.first or [lv.learned]) for name, lv in levels.items()}
        # A start is a leap. Wear reaches the same level by degrees.
        return all(0 < quiet[name] < self._floors[name].noise for name in values) and any(
            values[name] > START_FACTOR * quiet[name]
            and values[name] > LEAP_FACTOR * levels[name].lately
            for name in values
        )


def _knocks(levels: Collection[str], features: Features) -> bool:
    shapes = (features.get(f"{channel_of(name)}.kurtosis") for name in levels)
    return any(kurtosis and kurtosis > IMPACTS_KURTOSIS for kurtosis in shapes)


def _learn_standstill(level: Loudness, value: float, noise: float) -> None:
    """Far more than at earlier stops is no standstill, but a repaired machine running smoothly."""
    if level.standstill is None:
        level.standstill = value
    elif value < max(STANDSTILL_FACTOR * level.standstill, noise):
        level.standstill += STANDSTILL_RATE * (value - level.standstill)


def _learn(level: Loudness, value: float) -> None:
    level.lately += (value - level.lately) * (LATELY_RATE if level.lately else 1.0)
    if level.learned:
        # Never above the level when new, or a repaired machine would pass for a stopped one.
        level.recent += LEVEL_RATE * (min(value, level.learned) - level.recent)
        return
    level.first.append(value)
    if len(level.first) >= 3:  # one knock must not set the level
        level.recent = statistics.median_low(level.first) if min(level.first) > 0 else 0.0
    if len(level.first) == LEVEL_WINDOWS:
        level.learned, level.first = level.recent, []
