"""Results that pass from one stage to the next, and on into the payloads."""

from typing import Literal

import msgspec

from wearwatch.core.settings import AgeUnit

Severity = Literal["warning", "critical"]
Fault = Literal["outer_race", "inner_race", "ball", "cage"]
ShaftFault = Literal["unbalance", "misalignment", "looseness"]
IsoZone = Literal["A", "B", "C", "D"]
HealthState = Literal["learning", "healthy", "degrading", "failed", "stopped", "sensor_fault"]


class Rul(msgspec.Struct, frozen=True, kw_only=True):
    """Remaining useful life, in running time or cycles: 0 <= low <= estimate <= high."""

    estimate: float
    low: float
    high: float
    confidence: float
    unit: AgeUnit
    method: str
    at_least: bool = False  # the estimate sits at the longest life that the model can tell
    note: str | None = None  # a caution, such as that few units calibrated the interval
    lives: int = 0  # the recorded lives that it rests on
    until: Literal["failure", "zone_d"] = "failure"  # or until vibration reaches ISO zone D


class Diagnosis(msgspec.Struct, frozen=True, kw_only=True):
    """A bearing's fault with its evidence, or no fault and the reason; and the same of a shaft."""

    fault: Fault | None = None
    reason: str | None = None
    frequency_hz: float | None = None
    harmonics: int = 0
    sidebands: int = 0
    prominence: float | None = None
    band_hz: tuple[float, float] | None = None
    tentative: bool = False  # the fault was named without the bearing's geometry
    shaft: ShaftFault | None = None  # what the growth of the shaft's orders is typical of
    shaft_evidence: str | None = None

    @property
    def is_finding(self) -> bool:
        return self.fault is not None or self.shaft is not None
