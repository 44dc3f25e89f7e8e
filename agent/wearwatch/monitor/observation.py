"""What the monitor is told of one window."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from wearwatch.core.findings import IsoZone
from wearwatch.core.window import Features, Signal
from wearwatch.messages.payloads import Flag


@dataclass(frozen=True, slots=True, kw_only=True)
class Observation:
    features: Features
    now: float  # the gateway's wall clock, which never ages an asset
    time: float | None = None
    elapsed_s: float | None = None
    cycle: float | None = None
    faults: Mapping[str, str] = field(default_factory=dict)  # channel: why not to believe it
    readings: Mapping[str, float] = field(default_factory=dict)  # of slow channels, when fresh
    repeated: Collection[str] = ()  # channels whose reading an earlier window had too
    flags: Mapping[Flag, str] = field(default_factory=dict)
    waveforms: Mapping[str, Signal] = field(default_factory=dict)  # believable, fresh vibration
    shaft_hz: float | None = None
    tachometer: Signal | None = None
    iso_zone: IsoZone | None = None
