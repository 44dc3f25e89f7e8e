"""What an asset's waveforms say over many windows."""

from collections.abc import Mapping

import msgspec

from wearwatch.core.channel import Channel
from wearwatch.core.findings import Diagnosis, Fault
from wearwatch.core.window import Features
from wearwatch.diagnosis.waterfall import SpectralHistory, SpectrumLog
from wearwatch.features.extractor import FeatureInfo
from wearwatch.features.machine import Machine
from wearwatch.features.spectrum import Spectrum
from wearwatch.monitor.board import Board, Events
from wearwatch.monitor.observation import Observation

DIAGNOSES_REMEMBERED, DIAGNOSES_TO_AGREE = 5, 2


class VibrationState(msgspec.Struct):
    diagnosis: Diagnosis | None = None
    recent_faults: list[Fault | None] = []
    windows: int = 0
    logs: dict[str, SpectrumLog] = {}


def spectral_history(state: VibrationState) -> dict[str, SpectralHistory]:
    """By channel: its healthy spectrum, its recent one, and a waterfall of the life so far."""
    return {name: SpectralHistory.of(log) for name, log in state.logs.items()}


class VibrationWatch:
    def __init__(
        self, machine: Machine, channels: Mapping[str, Channel], measured: Mapping[str, FeatureInfo]
    ) -> None:
        # What it has learned stays valid while these features and the fingerprint mean the same.
        self.features = [
            name
            for channel, settings in channels.items()
            if settings.kind == "vibration" and (name := f"{channel}.ac_rms") in measured
        ]
        self.fingerprint = ""
        self.notice_names: list[str] = []

    def start(self) -> VibrationState:
        return VibrationState()

    def step(
        self,
        state: VibrationState,
        seen: Observation,
        features: Features,
        board: Board,
        time: float,
    ) -> Events:
        """Take one running window. `features` holds the fresh ones."""
        if seen.diagnosis:
            _weigh_diagnosis(state, seen.diagnosis)
        looks, between = divmod(state.windows, 6)
        state.windows += 1
        for name, signal in seen.waveforms.items():
            if not between and signal.sample_rate_hz and (spectrum := Spectrum.of(signal)):
                fresh = SpectrumLog(signal.unit or "", signal.sample_rate_hz / 2)
                weight = 1 / (looks + 1) if looks < 8 else 0
                state.logs.setdefault(name, fresh).take(spectrum, time, state.windows, weight)
        return []


def _weigh_diagnosis(state: VibrationState, latest: Diagnosis) -> None:
    """Name a fault only when recent windows agree on it."""
    recent = state.recent_faults = [*state.recent_faults[1 - DIAGNOSES_REMEMBERED :], latest.fault]
    named = [fault for fault in recent if fault]
    agreed = next(
        (f for f in named if named.count(f) >= max(DIAGNOSES_TO_AGREE, (len(named) + 2) // 2)), None
    )
    if latest.fault == agreed:
        state.diagnosis = latest
    elif agreed is None or state.diagnosis is None or state.diagnosis.fault != agreed:
        state.diagnosis = Diagnosis(reason="recent windows do not agree on a fault")
