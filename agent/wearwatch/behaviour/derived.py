"""Features that need an asset's past: level, trend, deviation_rms, and corrected features."""

import math
from array import array
from collections.abc import Collection, Mapping
from typing import NamedTuple

import msgspec

from wearwatch.behaviour.correction import CORRECTED, Correction, CorrectionState, Corrector
from wearwatch.core.channel import Channel
from wearwatch.core.errors import SettingError, require_name
from wearwatch.core.quantities import HOUR_S, MINUTE_S
from wearwatch.core.settings import AgeUnit
from wearwatch.core.window import Features, channel_of
from wearwatch.features.extractor import FeatureInfo

SHORTEST_TREND_S = 10 * MINUTE_S  # over less, a sensor's last digit reads as a steep slope


class FadingLine(msgspec.Struct, array_like=True):
    """A least-squares line whose older points fade, kept as centred sums."""

    weight: float = 0.0
    last_age: float = 0.0
    mean_age: float = 0.0
    mean_value: float = 0.0
    variance: float = 0.0
    covariance: float = 0.0

    def add(self, age: float, value: float, kept: float) -> None:
        """Add a point, after the earlier ones have faded to `kept` of their weight."""
        self.weight = self.weight * kept + 1
        self.last_age = age
        from_mean = age - self.mean_age
        self.mean_age += from_mean / self.weight
        self.mean_value += (value - self.mean_value) / self.weight
        self.variance = self.variance * kept + from_mean * (age - self.mean_age)
        self.covariance = self.covariance * kept + from_mean * (value - self.mean_value)


class History(msgspec.Struct, array_like=True):
    """The recent past of one channel's mean."""

    readings: bytes = b""  # doubles, the newest last
    last_ages: list[float] = []
    reference: float | None = None  # the level when the asset was new
    line: FadingLine = msgspec.field(default_factory=FadingLine)


class DerivedState(msgspec.Struct):
    version: int = 1
    corrections: dict[str, CorrectionState] = {}
    histories: dict[str, History] = {}
    latest: dict[str, float | None] = {}


def derived_features(
    channels: Mapping[str, Channel],
    available: Mapping[str, FeatureInfo],
    corrections: Mapping[str, Correction],
    age_unit: AgeUnit,
) -> dict[str, FeatureInfo]:
    """The features that can be derived from the `available` extracted ones."""
    derived = {}
    for feature, correction in corrections.items():
        require_name("measured feature", feature, available, "correct", feature)
        for condition in correction.conditions:
            require_name(
                "measured feature", condition, available, "correct", feature, "for", condition
            )
        if feature in correction.conditions:
            problem = "a feature cannot be corrected for itself. Name the load, speed or the like"
            raise SettingError(problem, "correct", feature, "for", feature)
        Corrector(feature, correction, age_unit)  # refuses lengths in the wrong unit
        derived[feature + CORRECTED] = FeatureInfo(available[feature].unit, True)
    for name, channel in channels.items():
        if f"{name}.mean" not in available:
            continue
        is_slow = channel.kind in ("temperature", "voltage")
        rate_unit = f"{channel.unit or '1'}/{'h' if age_unit == 's' else 'cycle'}"
        for suffix in ("", CORRECTED) if f"{name}.mean" in corrections else ("",):
            derived[f"{name}.level{suffix}"] = FeatureInfo(channel.unit, is_slow)
            derived[f"{name}.trend{suffix}"] = FeatureInfo(rate_unit, is_slow)
            derived[f"{name}.deviation_rms{suffix}"] = FeatureInfo(
                channel.unit, channel.kind == "voltage" or channel.reference is not None
            )
    return derived


class _Followed(NamedTuple):
    """A channel, and the names of what is derived from its mean."""

    channel: Channel
    level: str
    trend: str
    deviation_rms: str


class Deriver:
    """Computes the derived features among `wanted`; other names in it are passed over."""

    def __init__(
        self,
        channels: Mapping[str, Channel],
        corrections: Mapping[str, Correction],
        wanted: Collection[str],
        age_unit: AgeUnit,
    ) -> None:
        self._wanted = frozenset(wanted)
        self._timed = age_unit == "s"
        self._followed: dict[str, _Followed] = {}  # by the mean that is followed
        for name, channel in channels.items():
            for suffix in ("", CORRECTED):
                names = [f"{name}.{kind}{suffix}" for kind in ("level", "trend", "deviation_rms")]
                if self._wanted.intersection(names):
                    self._followed[f"{name}.mean{suffix}"] = _Followed(channel, *names)
        self._correctors = {
            feature + CORRECTED: Corrector(feature, correction, age_unit)
            for feature, correction in corrections.items()
            if feature + CORRECTED in (*self._wanted, *self._followed)
        }
        inputs = [name for corrector in self._correctors.values() for name in corrector.inputs]
        inputs += [name for name in self._followed if name not in self._correctors]
        self.inputs = tuple(dict.fromkeys(inputs))

    def start(self) -> DerivedState:
        return DerivedState()

    def step(
        self, state: DerivedState, age: float, features: Features, repeated: Collection[str] = ()
    ) -> dict[str, float | None]:
        """A `repeated` channel's reading was taken before, so its derived features stay."""
        derived: dict[str, float | None] = {}
        if repeated:
            derived = {name: v for name, v in state.latest.items() if channel_of(name) in repeated}
        for name, corrector in self._correctors.items():
            if name not in derived:
                memory = state.corrections.setdefault(name, CorrectionState())
                derived[name] = corrector.step(memory, age, features)
        for source, (channel, level, trend, deviation_rms) in self._followed.items():
            if level in derived:
                continue
            reading = derived[source] if source in derived else features.get(source)
            if reading is None:
                derived[level] = derived[trend] = derived[deviation_rms] = None
                continue
            history = state.histories.get(source) or state.histories.setdefault(source, History())
            readings = array("d", history.readings)
            readings.append(reading)
            derived[trend] = self._trend(history, channel, age, readings)
            derived[level] = _level(history, channel, readings)
            if deviation_rms in self._wanted:
                derived[deviation_rms] = _deviation_rms(history, channel, readings)
        state.latest = derived
        return {
            name: value if value is not None and math.isfinite(value) else None
            for name, value in derived.items()
            if name in self._wanted
        }

    def _trend(
        self, history: History, channel: Channel, age: float, readings: "array[float]"
    ) -> float | None:
        ages = history.last_ages = [*history.last_ages[-2:], age]
        if len(ages) < 3 or len(readings) < 3:
            return None
        line, fading = history.line, 1 / channel.readings
        if self._timed and (step_s := ages[1] - line.last_age) < fading * SHORTEST_TREND_S:
            fading = max(step_s, 0.0) / SHORTEST_TREND_S
        # The median of three drops a lone outlier, and leaves a straight line as it is.
        line.add(ages[1], sorted(readings[-3:])[1], math.exp(-fading))
        if line.variance <= 0:
            return None
        return line.covariance / line.variance * (HOUR_S if self._timed else 1.0)


def _level(history: History, channel: Channel, readings: "array[float]") -> float:
    """The median of the channel's latest readings, which are all that it leaves in `readings`."""
    del readings[: -channel.readings]
    history.readings = readings.tobytes()
    ranked, middle = sorted(readings), len(readings) // 2
    level = (ranked[middle] + ranked[~middle]) / 2
    if history.reference is None and len(readings) == channel.readings:
        history.reference = level
    return level


def _deviation_rms(history: History, channel: Channel, readings: "array[float]") -> float | None:
    reference = history.reference if channel.reference is None else channel.reference
    if reference is None:
        return None
    return math.dist(readings, [reference] * len(readings)) / math.sqrt(len(readings))
