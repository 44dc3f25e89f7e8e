"""Which features an asset's channels offer, and the computing of those that are wanted."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import msgspec

from wearwatch.core.channel import Channel
from wearwatch.core.errors import SettingError, require_name
from wearwatch.core.findings import IsoZone
from wearwatch.core.quantities import MINUTE_S
from wearwatch.core.units import conversion, dimension_of
from wearwatch.core.window import Signal
from wearwatch.features import severity
from wearwatch.features.machine import Iso, Machine
from wearwatch.features.spectral_kurtosis import kurtosis_features
from wearwatch.features.spectrum import Spectrum
from wearwatch.features.speed import HERTZ_PER_UNIT, revolutions_per_second
from wearwatch.features.time_domain import mean_of, peak5, time_features

SPEED_TOLERANCE = 0.04  # a nameplate speed, or a MEMS sensor's clock, is a few percent off

# Each feature's unit, where {} stands for the channel's.
_TIME_UNITS = {
    "mean": "{}",
    "std": "{}",
    "skewness": "",
    "kurtosis": "",
    "peak_to_peak": "{}",
    "rms": "{}",
    "crest_factor": "",
    "shape_factor": "",
    "impulse_factor": "",
    "margin_factor": "1/{}",
    "energy": "{}²",
    "ac_rms": "{}",
}
_KURTOSIS = ("sk_mean", "sk_std", "sk_skewness", "sk_kurtosis")
_WAVEFORM_UNITS = {**_TIME_UNITS, **dict.fromkeys(_KURTOSIS, ""), "peak5": "{}"}
_SHAFT_ORDERS = {"amplitude_1x": 1, "amplitude_2x": 2}
_BAND = "band_"


class FeatureInfo(NamedTuple):
    unit: str
    default: bool  # published unless the config lists the features to publish


class Extraction(msgspec.Struct, frozen=True):
    features: dict[str, float | None]
    shaft_hz: float | None = None
    iso_zone: IsoZone | None = None
    iso_problem: str | None = None  # why a channel has no zone; the others may still give one


def available_features(
    channels: Mapping[str, Channel], waveforms: Collection[str], machine: Machine
) -> dict[str, FeatureInfo]:
    """By `<channel>.<feature>`. `waveforms` names the channels that give many samples a window."""
    _check_speed(channels, waveforms, machine)
    vibrating = [name for name in waveforms if channels[name].kind == "vibration"]
    if machine.bearing and not vibrating:
        raise SettingError("diagnosis needs a vibration waveform. Add one, or remove it", "bearing")
    if machine.bearing and not machine.speed:
        raise SettingError("diagnosis needs the speed too. Add `speed: {rpm: ...}`", "bearing")
    if machine.iso and not _graded_channels(channels, waveforms):
        raise SettingError(
            "zones need a vibration waveform, or a vibration reading in mm/s. Add one", "iso"
        )
    return {
        f"{name}.{feature}": info
        for name, channel in channels.items()
        for feature, info in _offered(name, channel, name in waveforms, machine).items()
    }


def _check_speed(
    channels: Mapping[str, Channel], waveforms: Collection[str], machine: Machine
) -> None:
    if not (speed := machine.speed):
        return
    for key, name in (("channel", speed.channel), ("tachometer", speed.tachometer)):
        if name is not None:
            require_name("channel", name, channels, "speed", key)
        if name is not None and channels[name].kind == "vibration":
            raise SettingError(
                f"'{name}' measures vibration. Give a speed channel `kind: value`", "speed", key
            )
    if speed.tachometer and speed.tachometer not in waveforms:
        raise SettingError(
            f"'{speed.tachometer}' gives single readings, not pulses. Write `channel` instead",
            "speed",
            "tachometer",
        )
    if speed.channel and (unit := channels[speed.channel].unit).lower() not in HERTZ_PER_UNIT:
        raise SettingError(
            f"'{speed.channel}' is in {unit}, which is not a speed. Scale it to rpm, Hz or rad/s",
            "speed",
            "channel",
        )


def _graded_channels(channels: Mapping[str, Channel], waveforms: Collection[str]) -> list[str]:
    return [
        name
        for name, channel in channels.items()
        if channel.kind == "vibration"
        and (name in waveforms or dimension_of(channel.unit) == "velocity")
    ]


def _offered(
    name: str, channel: Channel, is_waveform: bool, machine: Machine
) -> dict[str, FeatureInfo]:
    if machine.speed and machine.speed.tachometer == name:
        return {"rpm": FeatureInfo("rpm", True)}
    if not is_waveform:
        if channel.bands:
            raise SettingError(
                f"'{name}' gives single readings, which have no `bands`. Remove them", "sources"
            )
        return {"mean": FeatureInfo(channel.unit, True)}
    vibration = channel.kind == "vibration"
    usual = ("mean",) if channel.kind == "temperature" else ("mean", "rms")
    offered = {
        feature: FeatureInfo(_unit(pattern, channel.unit), vibration or feature in usual)
        for feature, pattern in _WAVEFORM_UNITS.items()
    }
    if vibration:
        offered["velocity_rms"] = FeatureInfo("mm/s", machine.iso is not None)
    if machine.speed and machine.speed.channel != name:
        offered |= dict.fromkeys(_SHAFT_ORDERS, FeatureInfo(channel.unit, vibration))
    return offered | {_BAND + band: FeatureInfo(channel.unit, True) for band in channel.bands}


def _unit(pattern: str, unit: str) -> str:
    if not unit:
        return ""
    return pattern.format(f"({unit})" if "/" in unit and pattern != "{}" else unit)


class _ChannelWork:
    """What has to be computed from one channel's signal."""

    def __init__(self, channel: Channel, names: Mapping[str, str], graded: bool) -> None:
        self.channel = channel
        self.names = names  # of the wanted features: `rms` to `x.rms`
        self.graded = graded
        self.is_mean_alone = not graded and list(names) == ["mean"]
        self._time = graded or any(name in _TIME_UNITS for name in names)
        self._kurtosis = any(name in _KURTOSIS for name in names)
        self._velocity = graded or "velocity_rms" in names
        self._orders = {name: order for name, order in _SHAFT_ORDERS.items() if name in names}
        self._bands = {
            _BAND + name: band for name, band in channel.bands.items() if _BAND + name in names
        }

    def compute(
        self, signal: Signal, shaft_hz: float | None
    ) -> tuple[dict[str, float | None], Spectrum | None]:
        values: dict[str, float | None] = {}
        if self._time:
            values |= time_features(signal.samples)
        if self._kurtosis:
            values |= kurtosis_features(signal.samples)
        if "peak5" in self.names:
            values["peak5"] = peak5(signal.samples)
        spectrum = Spectrum.of(signal) if self._velocity or self._orders or self._bands else None
        if spectrum is None:
            return values, None
        if self._velocity:
            values["velocity_rms"] = severity.velocity_rms(spectrum, self.channel.unit, shaft_hz)
        for name, order in self._orders.items():
            values[name] = shaft_hz and spectrum.amplitude(order * shaft_hz, SPEED_TOLERANCE)
        for name, band_hz in self._bands.items():
            values[name] = spectrum.band_rms(*band_hz)
        return values, spectrum


class Extractor:
    """Computes the wanted features of calibrated signals, and nothing else."""

    def __init__(
        self,
        channels: Mapping[str, Channel],
        waveforms: Collection[str],
        machine: Machine,
        wanted: Collection[str],
    ) -> None:
        self._channels, self._waveforms, self._machine = channels, waveforms, machine
        self._wanted = tuple(wanted)
        graded = _graded_channels(channels, waveforms) if machine.iso else []
        self._work: dict[str, _ChannelWork] = {}
        for name, channel in channels.items():
            offered = _offered(name, channel, name in waveforms, machine)
            names = {short: f"{name}.{short}" for short in offered if f"{name}.{short}" in wanted}
            if names or name in graded:
                self._work[name] = _ChannelWork(channel, names, name in graded)

    def extract(self, signals: Mapping[str, Signal]) -> Extraction:
        features: dict[str, float | None] = dict.fromkeys(self._wanted)
        measured_hz = self._measured_hz(signals)
        speed = self._machine.speed
        shaft_hz = _finite(measured_hz * speed.ratio) if speed and measured_hz else None
        velocities_mm_s, iso_problem = [], None
        for name, work in self._work.items():
            if (signal := signals.get(name)) is None:
                continue
            if work.is_mean_alone:
                features[work.names["mean"]] = mean_of(signal.samples)
                continue
            values, spectrum = work.compute(signal, shaft_hz)
            if "rpm" in work.names and measured_hz is not None:
                values["rpm"] = measured_hz * MINUTE_S
            for short, full in work.names.items():
                if (value := values.get(short)) is not None and math.isfinite(value):
                    features[full] = value
            if not work.graded:
                continue
            if name not in self._waveforms:
                if (reading := values.get("mean")) is not None:
                    velocities_mm_s.append(reading * conversion(work.channel.unit, "mm/s").gain)
            elif problem := severity.band_problem(spectrum, shaft_hz):
                iso_problem = f"{name}: {problem}"
            elif (velocity := values.get("velocity_rms")) is not None:
                velocities_mm_s.append(velocity)
        if self._machine.iso is None:
            return Extraction(features, shaft_hz)
        return Extraction(
            features, shaft_hz, *_grade(self._machine.iso, velocities_mm_s, shaft_hz, iso_problem)
        )

    def _measured_hz(self, signals: Mapping[str, Signal]) -> float | None:
        if (speed := self._machine.speed) is None:
            return None
        if speed.rpm:
            return speed.rpm / MINUTE_S
        name = speed.channel or speed.tachometer or ""
        if (signal := signals.get(name)) is None:
            return None
        if speed.tachometer:
            return revolutions_per_second(signal, speed.pulses_per_revolution)
        mean = mean_of(signal.samples)
        unit = self._channels[name].unit.lower()
        return None if mean is None else abs(mean) * HERTZ_PER_UNIT[unit]


def _grade(
    iso: Iso, velocities_mm_s: list[float], shaft_hz: float | None, problem: str | None
) -> tuple[IsoZone | None, str | None]:
    if too_slow := severity.speed_problem(shaft_hz):
        return None, too_slow
    return severity.zone(max(velocities_mm_s), iso) if velocities_mm_s else None, problem


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
