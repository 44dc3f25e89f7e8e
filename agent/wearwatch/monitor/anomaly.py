"""The built-in `anomaly` alarm: which features it watches, and its verdict on them together."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Annotated, NamedTuple

import msgspec
from msgspec import Meta

from wearwatch.core.channel import Channel, Kind
from wearwatch.core.errors import SettingError, require_name
from wearwatch.core.findings import Severity
from wearwatch.core.settings import AgeUnit, Settings, Span
from wearwatch.core.units import conversion, dimension_of
from wearwatch.core.window import Features, channel_of
from wearwatch.monitor.baseline import Tolerance, Track, Watch
from wearwatch.monitor.correction import CORRECTED, length_of

VIBRATION = Tolerance(margin=math.log(1.8), most_rise=1 / 3, logarithmic=True)
# Any knock moves a peak, so only impacts in every window count as damage.
IMPACTS = replace(VIBRATION, persistence=10, most_spikes=math.inf)
TEMPERATURE_RISE_K = 20.0
VOLTAGE = Tolerance(share=0.1, signs=(1, -1), daily=True)
OTHER = Tolerance(share=0.2, signs=(1, -1), daily=True)

_LEVELS = ("ac_rms", "velocity_rms", "rms", "mean", "level")
_PEAKS = ("peak5", "peak_to_peak", "kurtosis", "crest_factor", "impulse_factor", "margin_factor")
_SIGNED = ("skewness", "sk_mean", "sk_skewness", "trend")  # a ratio of these means nothing
_SEVERITIES: tuple[Severity | None, ...] = (None, "warning", "critical")


class AnomalySettings(Settings, frozen=True, kw_only=True):
    """The asset's `anomaly` key."""

    enabled: bool = True  # false turns the alarm off
    features: list[str] | None = None  # those to watch, in place of the default choice
    sensitivity: Annotated[float, Meta(ge=0.1, le=100)] = 1.0  # 2 halves the margins
    learning: Span | None = None  # how much of the early life is taken as healthy


class AnomalyState(msgspec.Struct):
    version: int = 1
    tracks: dict[str, Track] = {}
    leader: str | None = None  # the feature that brought the alarm to its present severity

    def forget(self, changed: Callable[[str], bool]) -> None:
        self.tracks = {name: track for name, track in self.tracks.items() if not changed(name)}


class Verdict(NamedTuple):
    """`severity` already has persistence and hysteresis. The rest is its evidence."""

    learning: bool
    severity: Severity | None = None
    feature: str | None = None
    value: float | None = None
    limit: float | None = None
    baseline: float | None = None


class AnomalyDetector:
    """Learns each watched feature's usual range, and says when one has left it.

    `conditions` are features that say how the asset is run (load, speed, irradiance) rather than
    how it fares. Raises SettingError, with keys under "anomaly", for settings that do not fit.
    """

    def __init__(
        self,
        settings: AnomalySettings,
        channels: Mapping[str, Channel],
        available: Collection[str],
        age_unit: AgeUnit = "s",
        conditions: Collection[str] = (),
    ) -> None:
        for index, name in enumerate(settings.features or ()):
            require_name("feature", name, available, "anomaly", "features", index)
        if settings.features == []:
            problem = "the list is empty. Name a feature, or write `enabled: false`"
            raise SettingError(problem, "anomaly", "features")
        names = settings.features or _default_features(channels, available, conditions)
        learning = length_of(settings.learning, age_unit, "anomaly", "learning")
        self._watches = {
            name: Watch(_tolerance(name, channels), settings.sensitivity, learning, age_unit)
            for name in (names if settings.enabled else ())
        }
        self.features = tuple(self._watches)

    def start(self) -> AnomalyState:
        return AnomalyState()

    def step(self, state: AnomalyState, age: float, features: Features) -> Verdict:
        """Take one running window. A feature that is None keeps the severity that it had."""
        ranks: dict[str, int] = {}
        for name, watch in self._watches.items():
            if name not in state.tracks:
                state.tracks[name] = watch.start()
            track = state.tracks[name]
            if (value := features.get(name)) is not None:
                watch.step(track, age, value)
            if track.learned is not None:
                ranks[name] = track.rank
        if not ranks:
            return Verdict(learning=bool(self._watches))
        leader = max(ranks, key=lambda name: (ranks[name], name == state.leader))
        state.leader = leader
        evidence = self._watches[leader].evidence(state.tracks[leader])
        return Verdict(False, _SEVERITIES[ranks[leader]], leader, *evidence)


def _kind(channel: Channel) -> Kind:
    return "temperature" if dimension_of(channel.unit) == "temperature" else channel.kind


def _default_features(
    channels: Mapping[str, Channel], available: Collection[str], conditions: Collection[str]
) -> list[str]:
    """Every channel's measure of health, corrected where a correction exists."""
    has_vibration = any(channel.kind == "vibration" for channel in channels.values())
    condition_channels = set(map(channel_of, conditions))
    chosen: list[str] = []
    for name, channel in channels.items():
        # Beside vibration, a voltage or a plain value is most often the supply, load or speed.
        is_condition = channel.kind != "vibration" and (
            name in condition_channels or (has_vibration and _kind(channel) != "temperature")
        )
        if corrected := _offered(name, [f + CORRECTED for f in _LEVELS], available):
            chosen += corrected[:1] + _offered(name, ["peak5" + CORRECTED], available)
        elif channel.kind == "vibration" and f"{name}.ac_rms" in available:
            chosen += _offered(name, ["ac_rms", "peak5"], available)  # energy, and impacts
        elif not is_condition:  # of a waveform the RMS, since it may alternate about a mean of 0
            measures = ["mean"] if _kind(channel) == "temperature" else ["rms", "mean"]
            chosen += _offered(name, measures, available)[:1]
    return chosen


def _offered(channel_name: str, features: list[str], available: Collection[str]) -> list[str]:
    return [name for feature in features if (name := f"{channel_name}.{feature}") in available]


def _tolerance(name: str, channels: Mapping[str, Channel]) -> Tolerance:
    channel_name, _, feature = name.removesuffix(CORRECTED).partition(".")
    channel = channels[channel_name]
    kind = _kind(channel)
    if kind == "vibration" and feature not in _SIGNED:
        return IMPACTS if feature in _PEAKS else VIBRATION
    if kind == "temperature" and feature in _LEVELS:
        margin = TEMPERATURE_RISE_K * conversion("K", channel.unit).gain
        return Tolerance(margin=margin, most_rise=1.0, daily=True)
    return VOLTAGE if kind == "voltage" and feature in _LEVELS else OTHER
