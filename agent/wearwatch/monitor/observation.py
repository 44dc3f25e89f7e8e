"""What the monitor is told of one window."""

from collections.abc import Collection, Mapping

import msgspec

from wearwatch.core.findings import IsoZone
from wearwatch.core.window import Features, Signal
from wearwatch.forecast.base import Lessons
from wearwatch.messages.payloads import Flag


class Observation(msgspec.Struct, frozen=True, kw_only=True):
    features: Features
    now: float  # the gateway's wall clock, which never ages an asset
    time: float | None = None
    elapsed_s: float | None = None
    cycle: float | None = None
    is_cycle_checked: bool = False  # it comes from a history, so a leap is no glitch
    boot: str | None = None  # of the gateway, where `elapsed_s` is its own steady clock
    ran_as_before: bool = False  # until this window; else it ran as it does in this one
    faults: Mapping[str, str] = {}  # channel: why not to believe it
    lost: Collection[str] = ()  # the channels whose fault is known to last
    readings: Mapping[str, float] = {}  # of slow channels, when fresh
    repeated: Collection[str] = ()  # channels whose reading an earlier window had too
    unchanged: Collection[str] = ()  # those whose silence says that it still stands
    unknown: Collection[str] = ()  # those that have neither a reading nor a fault
    judged: Collection[str] = ()  # those whose reading the limits have had between two windows
    flags: Mapping[Flag, str] = {}
    waveforms: Mapping[str, Signal] = {}  # believable, fresh vibration
    shaft_hz: float | None = None
    tachometer: Signal | None = None
    iso_zone: IsoZone | None = None
    known_lives: Lessons | None = None  # of this asset, and of those alike
