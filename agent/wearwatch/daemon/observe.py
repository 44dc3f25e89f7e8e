"""From raw samples to what the monitor is told: calibrate, screen, extract."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from wearwatch.config.asset import AssetConfig
from wearwatch.core.errors import SourceError
from wearwatch.core.window import Signal, Window
from wearwatch.diagnosis.spectra import Spectra, spectra
from wearwatch.features.time_domain import time_features
from wearwatch.messages.payloads import Flag
from wearwatch.monitor.observation import Observation
from wearwatch.monitor.screening import is_clipped, sample_fault


class Waveforms(NamedTuple):
    """A window's believable vibration, in its channels' units."""

    signals: Mapping[str, Signal]
    shaft_hz: float | None


def believable_signals(
    asset: AssetConfig, window: Window
) -> tuple[dict[str, Signal], dict[str, str]]:
    """The calibrated signals, and why the other channels cannot be believed."""
    signals = {}
    faults = {name: fault for name, fault in window.faults.items() if name in asset.channels}
    for name, channel in asset.channels.items():
        if name in faults or name not in window.signals:
            continue
        try:
            signal = channel.calibrated(window.signals[name])
        except SourceError as error:
            faults[name] = str(error)
            continue
        # A tachometer on a shaft at rest may give no pulse times at all.
        if name != asset.tachometer and (fault := sample_fault(channel, signal)):
            faults[name] = fault
        else:
            signals[name] = signal
    return signals, faults


def observe(
    asset: AssetConfig, window: Window, repeated: Collection[str], skipped: str | None, now: float
) -> tuple[Observation, Waveforms]:
    signals, faults = believable_signals(asset, window)
    extraction = asset.extractor.extract(signals)
    vibration = {name: signals[name] for name in asset.vibration_waveforms if name in signals}
    waveforms = Waveforms(vibration, extraction.shaft_hz)
    flags: dict[Flag, str] = {}
    if clipped := [name for name, signal in vibration.items() if is_clipped(signal)]:
        flags["clipping"] = f"{', '.join(clipped)}: the true level is higher than the sensor reads"
    if extraction.iso_problem:
        flags["iso_unsupported"] = extraction.iso_problem
    if skipped:
        flags["skipped_input"] = skipped
    observation = Observation(
        features=extraction.features,
        now=now,
        time=window.time,
        elapsed_s=window.elapsed_s,
        cycle=window.cycle,
        faults=faults,
        readings={
            name: time_features(signal.samples)["mean"]
            for name, signal in signals.items()
            if name not in vibration and name not in repeated and name != asset.tachometer
        },
        repeated=repeated,
        flags=flags,
        waveforms={name: signal for name, signal in vibration.items() if name not in repeated},
        shaft_hz=extraction.shaft_hz,
        tachometer=signals.get(asset.tachometer or ""),
        iso_zone=extraction.iso_zone,
    )
    return observation, waveforms


def spectra_of(asset: AssetConfig, waveforms: Waveforms | None) -> dict[str, Spectra]:
    if waveforms is None:
        return {}
    orders = asset.settings.bearing.orders if asset.settings.bearing else None
    return {
        name: spectra(signal, waveforms.shaft_hz, orders)
        for name, signal in waveforms.signals.items()
    }
