"""Finds an asset's spectra through its life in its stored state."""

import msgspec

from wearwatch.diagnosis.waterfall import SpectralHistory
from wearwatch.monitor.plan import VIBRATION
from wearwatch.monitor.state import Learned
from wearwatch.monitor.vibration import VibrationState, spectral_history


class _Monitor(msgspec.Struct):
    learned: dict[str, Learned]


class _Record(msgspec.Struct):
    """The one part of the daemon's record that is needed here."""

    monitor: _Monitor


def stored_spectra(state: bytes | None) -> dict[str, SpectralHistory]:
    """By channel. Empty with no waveform, and for the state of another version."""
    try:
        learned = msgspec.msgpack.decode(state or b"", type=_Record).monitor.learned
        return spectral_history(msgspec.convert(learned[VIBRATION].state, VibrationState))
    except (msgspec.DecodeError, KeyError):
        return {}
