"""Keeps each tag's last reading, for the windows that other tags of a long table begin."""

import math
from collections.abc import Iterable

import msgspec

from wearwatch.core.quantities import DAY_S
from wearwatch.core.window import Signal

# A historian stores a tag only when it changes, so a long silence may be its usual.
LEAST_PATIENCE_S, GAPS_OF_PATIENCE, READINGS_TO_KNOW_A_PACE = 2 * DAY_S, 5, 10


class Held(msgspec.Struct, array_like=True):
    value: float | None
    unit: str | None
    fault: str | None
    clock_s: float | None
    longest_gap_s: float = 0.0
    readings: int = 1

    def is_stale(self, clock_s: float | None, stale_after_s: float | None) -> bool:
        if clock_s is None or self.clock_s is None:
            return False
        if stale_after_s is None and self.readings < READINGS_TO_KNOW_A_PACE:
            return False
        usual_s = max(LEAST_PATIENCE_S, GAPS_OF_PATIENCE * self.longest_gap_s)
        return clock_s - self.clock_s > (stale_after_s or usual_s)


def fill_in(
    held: dict[str, Held],
    channels: Iterable[str],
    signals: dict[str, Signal],
    faults: dict[str, str],
    clock_s: float | None,
    stale_after_s: float | None,
) -> list[str]:
    """Note the fresh readings, add the held ones, and list the channels that have no news."""
    repeated = []
    for name in channels:
        last = held.get(name)
        if name in signals:
            value = float(signals[name].samples[0])
            known = None if math.isnan(value) else value
            held[name] = fresh = Held(known, signals[name].unit, faults.get(name), clock_s)
            if last and clock_s is not None and last.clock_s is not None:
                fresh.longest_gap_s = max(last.longest_gap_s, clock_s - last.clock_s)
                fresh.readings = min(last.readings + 1, READINGS_TO_KNOW_A_PACE)
        elif last and last.is_stale(clock_s, stale_after_s):
            faults[name] = "its tag has no recent reading, while other tags go on"
        else:
            repeated.append(name)
            if last:
                value = math.nan if last.value is None else last.value
                signals[name] = Signal.reading(value, last.unit)
                faults |= {name: last.fault} if last.fault else {}
    return repeated
