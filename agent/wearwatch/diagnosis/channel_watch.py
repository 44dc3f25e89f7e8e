"""One vibration channel against its own past: its spectrum, its envelope's lines, its orders."""

import math
from typing import NamedTuple

import msgspec
import numpy as np

from wearwatch.core.quantities import DAY_S
from wearwatch.core.units import dimension_of
from wearwatch.diagnosis.envelope import Demodulator
from wearwatch.diagnosis.line_grid import Grid, Look
from wearwatch.diagnosis.new_lines import LineWatch, NewKnocks
from wearwatch.diagnosis.shaft import HealthyOrders, ShaftFinding, judge_shaft
from wearwatch.diagnosis.waterfall import SpectrumLog

LOOKS_TO_LEARN = 16
FEWEST_LOOKS_TO_LEARN, LONGEST_LEARNING_S = 3, 7 * DAY_S
EVIDENCE_TO_RAISE, MOST_EVIDENCE = 6, 10
STILL_ROUGH = 2.0  # times the healthy RMS: damage that spreads blurs its lines, but is not gone
SAME_RATE = 0.1  # a sensor's measured sample rate wanders


class ChannelFinding(NamedTuple):
    family: NewKnocks | None
    is_suspect: bool  # of a family that is too faint as yet
    shaft: ShaftFinding | None  # None where the shaft could not be judged


class ChannelWatch(msgspec.Struct):
    spectra: SpectrumLog
    lines: LineWatch
    first_time: float
    speeds: list[HealthyOrders] = []
    learned_looks: int = 0
    is_learned: bool = False
    healthy_rms: float = 0.0  # the highest while it learned
    rms: float = 0.0  # at the latest look
    evidence: int = 0  # the looks that heard a new family, less those since that did not

    @classmethod
    def new(cls, first: Demodulator, unit: str, unit_hz: float, time: float) -> "ChannelWatch":
        """`unit_hz` is that of the axis on which lines are compared: 1, or the shaft's speed."""
        return cls(
            SpectrumLog(unit, first.nyquist_hz), LineWatch(Grid.fitting(first, unit_hz)), time
        )

    def is_like(self, window: Demodulator) -> bool:
        return abs(window.nyquist_hz / self.spectra.nyquist_hz - 1) < SAME_RATE

    def read(
        self, window: Demodulator, shaft_hz: float, unit_hz: float, time: float, number: int
    ) -> ChannelFinding:
        """`shaft_hz` is 0 where it is not known, and `number` counts the asset's windows."""
        self.rms = math.sqrt(np.vdot(window.bins, window.bins).real / 2) * window.scale
        look, shaft = Look.of(window, self.lines.grid, unit_hz), None
        if shaft_hz:
            is_acceleration = dimension_of(self.spectra.unit) != "velocity"
            shaft = judge_shaft(self.speeds, window.spectrum, shaft_hz, is_acceleration)
        if not self.is_learned:
            self._learn(look, time, number)
            return ChannelFinding(None, False, shaft)
        self.spectra.take(window.spectrum, time, number, healthy_weight=0)
        family, is_suspect = self.lines.judge(look, shaft_hz or None)
        if family:
            self.evidence = min(self.evidence + 1, MOST_EVIDENCE)
        elif self.evidence < EVIDENCE_TO_RAISE or not (
            is_suspect or self.rms > STILL_ROUGH * self.healthy_rms
        ):
            self.evidence = max(self.evidence - 1, 0)
        return ChannelFinding(family, is_suspect, shaft)

    def _learn(self, look: Look, time: float, number: int) -> None:
        self.learned_looks += 1
        self.lines.learn(look, 1 / self.learned_looks)
        self.spectra.take(look.demodulator.spectrum, time, number, 1 / self.learned_looks)
        self.healthy_rms = max(self.healthy_rms, self.rms)
        is_overdue = time - self.first_time >= LONGEST_LEARNING_S
        enough = FEWEST_LOOKS_TO_LEARN if is_overdue else LOOKS_TO_LEARN
        self.is_learned = self.learned_looks >= enough
