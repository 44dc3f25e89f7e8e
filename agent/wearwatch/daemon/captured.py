"""Keeps the windows before, at and after a wear alarm, and reads them back."""

from wearwatch.config.load import Config
from wearwatch.core.quantities import format_time
from wearwatch.daemon.asset import Asset
from wearwatch.daemon.observe import Waveforms, spectra_of
from wearwatch.diagnosis.spectra import Spectra
from wearwatch.store.captures import CapturedChannel, CaptureNotes, Captures


class Recorder:
    def __init__(self, config: Config) -> None:
        self._captures = Captures(config.state_dir, config.captures)
        self._awaiting_after: dict[str, CaptureNotes] = {}

    def follow(self, asset: Asset, before: Waveforms | None) -> None:
        """Call after each window, with the waveforms of the one before it."""
        if asset.waveforms is None or not asset.waveforms.signals:
            return
        signals = asset.waveforms.signals
        if notes := self._awaiting_after.pop(asset.name, None):
            self._captures.keep(notes, "after", signals)
        if not asset.raised:
            return
        state = asset.record.monitor
        notes = self._awaiting_after[asset.name] = CaptureNotes(
            asset=asset.name,
            alarms=asset.raised,
            window=state.window,
            time=format_time(state.ageing.time),
            shaft_hz=asset.waveforms.shaft_hz,
            channels={
                name: CapturedChannel(s.unit, s.sample_rate_hz or 0.0)
                for name, s in signals.items()
            },
        )
        self._captures.keep(notes, "at", signals)
        if before:
            self._captures.keep(notes, "before", before.signals)


def latest_spectra(config: Config, asset: str) -> dict[str, Spectra]:
    """Of the window that raised the asset's latest alarm; empty where none was kept."""
    if kept := Captures(config.state_dir, config.captures).latest(asset):
        notes, signals = kept
        return spectra_of(config.assets[asset], Waveforms(signals, notes.shaft_hz))
    return {}
