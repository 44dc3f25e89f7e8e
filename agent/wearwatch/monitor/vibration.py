"""What an asset's waveforms say over many windows: the bearing's notice, and the diagnosis."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from wearwatch.core.channel import Channel
from wearwatch.core.findings import Diagnosis, Fault, ShaftFault
from wearwatch.core.quantities import HOUR_S
from wearwatch.core.window import Features
from wearwatch.diagnosis.bearing import clearest, diagnose
from wearwatch.diagnosis.channel_watch import (
    EVIDENCE_TO_RAISE,
    MOST_EVIDENCE,
    ChannelFinding,
    ChannelWatch,
)
from wearwatch.diagnosis.envelope import Demodulator
from wearwatch.diagnosis.new_lines import NEW_LINE
from wearwatch.diagnosis.order_tracking import Tracked, tracked
from wearwatch.diagnosis.schedule import LookSchedule, Reason
from wearwatch.diagnosis.waterfall import SpectralHistory
from wearwatch.diagnosis.wording import notice_words
from wearwatch.features.extractor import FeatureInfo
from wearwatch.features.machine import Machine
from wearwatch.messages.payloads import NoticePayload
from wearwatch.monitor.board import Board, Events
from wearwatch.monitor.observation import Observation

BEARING = "bearing"  # the notice's name
WINDOWS_A_LOOK, WINDOWS_A_LEARNING_LOOK, WINDOWS_A_SURE_LOOK = 10, 3, 20
WINDOWS_A_DIAGNOSIS, WINDOWS_A_TENTATIVE_DIAGNOSIS = 20, 160
SPARSE_S = 4 * HOUR_S  # windows this far apart are all looked at
JUMP = 1.5  # a window whose RMS changed so much since the last look gets an extra one
REMEMBERED, DIAGNOSES_TO_AGREE, SHAFT_LOOKS_TO_AGREE = 5, 2, 4
_SHAFT_RANKS = (None, "unbalance", "misalignment", "looseness")

Name = TypeVar("Name", bound=str)


class VibrationState(msgspec.Struct):
    diagnosis: Diagnosis | None = None
    recent_faults: list[Fault | None] = []
    recent_shaft_faults: list[ShaftFault | None] = []
    schedule: LookSchedule = msgspec.field(default_factory=LookSchedule)
    channels: dict[str, ChannelWatch] = {}


def spectral_history(state: VibrationState) -> dict[str, SpectralHistory]:
    """By channel: its healthy spectrum, its recent one, and a waterfall of the life so far."""
    return {name: SpectralHistory.of(channel.spectra) for name, channel in state.channels.items()}


class VibrationWatch:
    def __init__(
        self, machine: Machine, channels: Mapping[str, Channel], measured: Mapping[str, FeatureInfo]
    ) -> None:
        self._machine = machine
        self._orders = machine.bearing.orders if machine.bearing else None
        self._in_orders = bool(machine.speed and not machine.speed.rpm)
        # Only a waveform has a peak.
        waveforms = [
            name
            for name, channel in channels.items()
            if channel.kind == "vibration" and f"{name}.peak5" in measured
        ]
        # What it has learned stays valid while these features and the fingerprint mean the same.
        self.features = [f"{name}.ac_rms" for name in waveforms]
        self.fingerprint = (
            f"orders {machine.speed.ratio}" if machine.speed and self._in_orders else ""
        )
        self.notice_names = [BEARING] if waveforms else []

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
        if not seen.waveforms:
            return []
        schedule = state.schedule
        is_sparse = schedule.last_time is not None and time - schedule.last_time >= SPARSE_S
        schedule.windows, schedule.last_time = schedule.windows + 1, time
        has_jumped, windows_a_look = False, WINDOWS_A_LEARNING_LOOK
        for name, channel in state.channels.items():
            if channel.rms and (rms := features.get(f"{name}.ac_rms")):
                has_jumped |= not 1 / JUMP < rms / channel.rms < JUMP
            if channel.evidence == MOST_EVIDENCE:
                windows_a_look = WINDOWS_A_SURE_LOOK
            elif channel.is_learned:
                windows_a_look = max(windows_a_look, WINDOWS_A_LOOK)
        reasons: list[Reason] = [*schedule.reasons, "jump"] if has_jumped else schedule.reasons
        if not (is_sparse or schedule.allows_look(windows_a_look, reasons)):
            return []
        steady = {
            name: tracked(signal, seen.shaft_hz or 0.0, self._machine.speed, seen.tachometer)
            for name, signal in seen.waveforms.items()
        }
        findings = {
            name: finding
            for name, window in steady.items()
            if (finding := self._read(state, name, window, time))
        }
        is_known = BEARING in board.notices
        is_unsettled = not is_known and _evidence(state) > 0
        is_faint = not is_known and any(finding.is_suspect for finding in findings.values())
        if self._machine.speed:
            is_news = not is_known and _evidence(state) >= EVIDENCE_TO_RAISE
            is_due = self._is_diagnosis_due(state, has_jumped, is_unsettled or is_faint)
            if is_sparse or is_news or is_due:
                _weigh_diagnosis(state, self._diagnose(list(steady.values())))
            is_unsettled |= _weigh_shaft(state, list(findings.values())) or _is_unsettled(state)
        schedule.reasons = ["unsettled"] if is_unsettled else []
        if is_faint:
            schedule.reasons.append("faint")
        return _post_notice(state, findings, seen.shaft_hz, board, time)

    def _read(
        self, state: VibrationState, name: str, window: Tracked, time: float
    ) -> ChannelFinding | None:
        unit_hz = window.shaft_hz if self._in_orders else 1.0
        if not unit_hz or (demodulator := Demodulator.of(window.signal)) is None:
            return None
        channel = state.channels.get(name)
        if channel is None or not channel.is_like(demodulator):
            channel = ChannelWatch.new(demodulator, window.signal.unit or "", unit_hz, time)
            state.channels[name] = channel
        return channel.read(demodulator, window.shaft_hz, unit_hz, time, state.schedule.windows)

    def _is_diagnosis_due(self, state: VibrationState, has_jumped: bool, is_weighing: bool) -> bool:
        schedule = state.schedule
        if schedule.last_diagnosis is None or _is_unsettled(state):
            return True
        since = schedule.windows - schedule.last_diagnosis
        if self._orders:
            # Knocks that are being weighed get their diagnosis with the notice, if that rises.
            patience = 2 if is_weighing else 1
            return has_jumped or since >= patience * WINDOWS_A_DIAGNOSIS
        return since >= WINDOWS_A_TENTATIVE_DIAGNOSIS

    def _diagnose(self, windows: list[Tracked]) -> Diagnosis:
        if not all(window.shaft_hz for window in windows):
            return Diagnosis(reason="the shaft's speed is not known")
        return clearest(
            diagnose(signal, shaft_hz, self._orders, is_exact=is_exact)
            for signal, shaft_hz, is_exact in windows
        )


def _agreed(recent: Sequence[Name | None], fewest: int) -> Name | None:
    """The name that most of those with a name give, and at least that many."""
    named = [name for name in recent if name]
    return next((n for n in named if named.count(n) >= max(fewest, len(named) // 2 + 1)), None)


def _weigh_diagnosis(state: VibrationState, latest: Diagnosis) -> None:
    """Name a fault only when recent windows agree on it."""
    state.schedule.last_diagnosis = state.schedule.windows
    state.recent_faults = [*state.recent_faults[1 - REMEMBERED :], latest.fault]
    agreed, before = (
        _agreed(state.recent_faults, DIAGNOSES_TO_AGREE),
        state.diagnosis or Diagnosis(),
    )
    if latest.fault != agreed:
        if agreed and before.fault == agreed:
            return
        latest = Diagnosis(reason="recent windows do not agree on a fault")
    state.diagnosis = replace(latest, shaft=before.shaft, shaft_evidence=before.shaft_evidence)


def _is_unsettled(state: VibrationState) -> bool:
    """Whether the latest diagnosis named a fault that the next may confirm."""
    latest = state.recent_faults[-1] if state.recent_faults else None
    return latest is not None and latest != (state.diagnosis and state.diagnosis.fault)


def _weigh_shaft(state: VibrationState, findings: list[ChannelFinding]) -> bool:
    """Returns whether the latest look differs from the finding that stands."""
    if state.diagnosis is None or not (judged := [f.shaft for f in findings if f.shaft]):
        return False
    # Looseness also raises 2×, and misalignment 1×, so the wider pattern speaks for the machine.
    latest = max(judged, key=lambda finding: _SHAFT_RANKS.index(finding.fault))
    recent = state.recent_shaft_faults = [
        *state.recent_shaft_faults[1 - REMEMBERED :],
        latest.fault,
    ]
    if recent.count(latest.fault) >= SHAFT_LOOKS_TO_AGREE:
        state.diagnosis = replace(
            state.diagnosis, shaft=latest.fault, shaft_evidence=latest.evidence
        )
    elif state.diagnosis.shaft not in recent:
        state.diagnosis = replace(state.diagnosis, shaft=None, shaft_evidence=None)
    return latest.fault != state.diagnosis.shaft


def _evidence(state: VibrationState) -> int:
    return max((channel.evidence for channel in state.channels.values()), default=0)


def _post_notice(
    state: VibrationState,
    findings: Mapping[str, ChannelFinding],
    shaft_hz: float | None,
    board: Board,
    time: float,
) -> Events:
    standing = board.notices.get(BEARING)
    if not _evidence(state):
        return board.clear_notice(BEARING, "The new knocks are gone.")
    heard = [
        (family.growth, family.frequency_hz, name)
        for name, finding in findings.items()
        if (family := finding.family) and state.channels[name].evidence >= EVIDENCE_TO_RAISE
    ]
    named = state.diagnosis if state.diagnosis and state.diagnosis.fault else None
    # Only a first name is news: a spreading fault changes names often.
    if not heard or (standing and (named is None or standing.diagnosis)):
        return []
    growth, rate_hz, name = max(heard)
    notice = NoticePayload(
        name=BEARING,
        active=True,
        severity=None,
        cause="wear",
        feature=None,
        value=round(growth, 1),
        limit=NEW_LINE,
        message=notice_words(name, rate_hz, rate_hz / shaft_hz if shaft_hz else None, named),
        diagnosis=named,
    )
    return board.raise_notice(notice, time)
