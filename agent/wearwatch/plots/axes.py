"""An axis: its extent, and round ticks that are few enough to be read on a phone."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from wearwatch.core.quantities import DAY_S, HOUR_S, MINUTE_S, YEAR_S, format_time
from wearwatch.core.window import Samples

MOST_TICKS = 6
MOST_TIME_TICKS = 5
LARGEST = 1e150  # beyond it, the arithmetic of an axis would overflow
_LATEST_TIME_S = 7000 * YEAR_S
_CLOCK_STEPS_S = [
    *(1, 2, 5, 10, 15, 30),
    *(count * MINUTE_S for count in (1, 2, 5, 10, 15, 30)),
    *(count * HOUR_S for count in (1, 2, 3, 6, 12)),
    *(count * DAY_S for count in (1, 2, 4, 7, 14)),
]
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000, 24000)

Ticks = list[tuple[float, str]]


@dataclass(frozen=True, slots=True)
class Axis:
    low: float
    high: float
    ticks: Ticks
    unit: str = ""  # what the ticks themselves leave unsaid, such as the date
    is_log: bool = False

    def shares(self, values: Samples) -> Samples:
        """How far along the axis the values lie, from 0 to 1."""
        if self.is_log:
            above_low = np.log(np.maximum(values, 1 / LARGEST)) - math.log(self.low)
            return above_low / math.log(self.high / self.low)
        return (values - self.low) / (self.high - self.low)

    def share(self, value: float) -> float:
        return float(self.shares(np.array([value]))[0])


def extent(values: Samples, given: tuple[float | None, float | None]) -> tuple[float, float]:
    """The range of the finite values, unless given; never empty."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    low = low if given[0] is None else given[0]
    high = max(low, high if given[1] is None else given[1])
    if high - low > max(1e-11 * abs(high), 1 / LARGEST):
        return low, high
    margin = 0.1 * abs(high) if abs(high) > 1 / LARGEST else 1.0
    return (low - margin if given[0] is None else low), high + margin


def number_axis(low: float, high: float) -> Axis:
    rough = (high - low) / (MOST_TICKS - 1)
    power = math.floor(math.log10(rough))
    step = next(size * 10.0**power for size in (1, 2, 5, 10) if size * 10.0**power >= 0.85 * rough)
    step_power, largest = math.floor(math.log10(step) + 1e-9), max(abs(low), abs(high))
    if largest < 1e6 and step_power > -6:
        style = f",.{max(0, -step_power)}f"
    else:
        style = f".{max(1, math.floor(math.log10(largest)) - step_power + 1)}g"
    ticks = [(at, format(at, style).replace("-", "−")) for at in _multiples(low, high, step)]
    return Axis(low, high, ticks)


def log_axis(low: float, high: float) -> Axis:
    powers = _multiples(math.log10(low), math.log10(high), 1)
    return Axis(low, high, [(10.0**power, f"{10.0**power:,g}") for power in powers], is_log=True)


def time_axis(low_s: float, high_s: float) -> Axis:
    if low_s < -YEAR_S or high_s > _LATEST_TIME_S:
        return Axis(low_s, high_s, number_axis(low_s, high_s).ticks, "s since 1970")
    rough_s = (high_s - low_s) / MOST_TIME_TICKS
    step_s = next((step_s for step_s in _CLOCK_STEPS_S if step_s > rough_s), None)
    if step_s is None:
        months = next(count for count in _MONTH_STEPS if count * YEAR_S / 12 > rough_s)
        times, style = _month_starts(low_s, high_s, months), "%b %Y" if months < 12 else "%Y"
    else:
        times = _multiples(low_s, high_s, step_s)
        style = "%H:%M:%S" if step_s < MINUTE_S else "%H:%M" if step_s < DAY_S else "%d %b"
    dated = style == "%H:%M"
    ticks = [
        (at, _utc(at).strftime("%d %b" if dated and at % DAY_S == 0 else style)) for at in times
    ]
    return Axis(low_s, high_s, ticks, f"UTC, from {format_time(low_s)[:10]}")


def _multiples(low: float, high: float, step: float) -> list[float]:
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return [count * step for count in range(first, last + 1)]


def _month_starts(low_s: float, high_s: float, every: int) -> list[float]:
    first, last = (12 * moment.year + moment.month - 1 for moment in (_utc(low_s), _utc(high_s)))
    starts = (
        datetime(month // 12, month % 12 + 1, 1, tzinfo=UTC).timestamp()
        for month in range(first + -first % every, last + 1, every)
    )
    return [start for start in starts if start >= low_s]


def _utc(epoch_s: float) -> datetime:
    return datetime.fromtimestamp(0, UTC) + timedelta(seconds=epoch_s)
