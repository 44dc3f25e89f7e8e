"""A repair that a plant's own log records."""

from typing import Literal, NamedTuple

RepairClock = Literal["date", "elapsed", "cycle"]


class Repair(NamedTuple):
    at: float  # in seconds or cycles. A reading at that very moment is the old life's last
    clock: RepairClock
    has_failed: bool
    note: str = ""
