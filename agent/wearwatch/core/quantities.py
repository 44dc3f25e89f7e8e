"""Numbers, durations, sizes and times: read as people type them, and written for people.

The parsers raise ValueError with a message fit for a user.
"""

import functools
import math
import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

from wearwatch.core.settings import AgeUnit, Span

MINUTE_S, HOUR_S, DAY_S = 60.0, 3600.0, 86400.0
YEAR_S = 365.25 * DAY_S

_NUMBER = r"[-+]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_AMOUNT = re.compile(rf"({_NUMBER})\s*([^\W\d_]*)\s*")
_SECONDS = {
    name: seconds
    for names, seconds in {
        "ms millisecond milliseconds": 0.001,
        "s sec secs second seconds": 1.0,
        "m min mins minute minutes": MINUTE_S,
        "h hr hrs hour hours": HOUR_S,
        "d day days": DAY_S,
        "w wk week weeks": 7 * DAY_S,
        "mo month months": YEAR_S / 12,
        "y yr year years": YEAR_S,
    }.items()
    for name in names.split()
}
_HERTZ = {"hz": 1.0, "khz": 1e3}
_BYTES = {"b": 1.0, "kb": 1e3, "mb": 1e6, "gb": 1e9, "kib": 2.0**10, "mib": 2.0**20, "gib": 2.0**30}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TWO_DIGITS = [f"{number:02}" for number in range(60)]
_LATEST_TIME_S = 253_402_300_799.0  # the end of year 9999


def parse_number(text: str) -> float:
    text = text.strip().replace("−", "-")
    if re.fullmatch(_NUMBER, text) and math.isfinite(number := float(text)):
        return number
    if re.fullmatch(r"[-+]?\d[\d.]*,[\d,.]+", text):
        raise ValueError(
            f"the comma in '{text}' is ambiguous. Write a decimal point and no thousands separator"
        )
    raise ValueError(f"'{text}' is not a number. Write one such as 1.5 or 1e-3, without a unit")


def _sum_amounts(text: str, factors: Mapping[str, float], what: str, example: str) -> float:
    """Add up parts such as `1h 30min`. A bare number is in the base unit."""
    problem = ValueError(f"'{text}' is not {what}. Write one such as {example}")
    rest, total = text.strip(), 0.0
    if re.fullmatch(_NUMBER, rest):
        return parse_number(rest)
    while True:
        part = _AMOUNT.match(rest)
        if part is None or part[2].lower() not in factors:
            raise problem
        total += float(part[1]) * factors[part[2].lower()]
        if not math.isfinite(total):
            raise problem
        if not (rest := rest[part.end() :]):
            return total


def parse_duration(text: str) -> float:
    """Seconds in `90`, `10min` or `1h 30min`."""
    return _sum_amounts(text, _SECONDS, "a duration", "10s, 10min, 1.5h or 7d")


def parse_frequency(text: str) -> float:
    return _sum_amounts(text, _HERTZ, "a frequency", "25600, 800Hz or 25.6kHz")


def parse_size(text: str) -> int:
    return round(_sum_amounts(text, _BYTES, "a size", "500kB, 200MB or 1GB"))


def parse_span(text: str) -> Span:
    part = _AMOUNT.fullmatch(text.strip())
    if part and part[2].lower() in ("", "cycle", "cycles"):
        span = Span(parse_number(part[1]), "cycle" if part[2] else None)
    else:
        what = "a duration or a number of cycles"
        span = Span(_sum_amounts(text, _SECONDS, what, "10min, 7d or 30 cycles"), "s")
    if span.amount <= 0:
        raise ValueError(f"'{text}' must be more than 0")
    return span


def parse_timestamp(text: str) -> float:
    """Epoch seconds of an ISO 8601 time, which is in UTC unless it says otherwise."""
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise ValueError(f"'{text}' is not a time. Write one such as 2026-03-01T08:00Z") from None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def format_time(epoch_s: float) -> str:
    """RFC 3339 in UTC, to the millisecond."""
    whole_ms = round(round(min(max(epoch_s, 0.0), _LATEST_TIME_S), 3) * 1000)
    minute, ms = divmod(whole_ms, 60_000)
    hour, minute = divmod(minute, 60)
    return f"{_hour_text(hour)}{_TWO_DIGITS[minute]}:{_TWO_DIGITS[ms // 1000]}.{ms % 1000:03}Z"


@functools.lru_cache(maxsize=256)
def _hour_text(hours_since_epoch: int) -> str:
    return (_EPOCH + timedelta(hours=hours_since_epoch)).isoformat()[:14]


def describe_time(epoch_s: float) -> str:
    """`2026-03-01 08:00 UTC`."""
    return format_time(epoch_s)[:16].replace("T", " ") + " UTC"


def describe_number(value: float, unit: str = "") -> str:
    """About three significant digits, with no exponent at everyday sizes."""
    text = f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"
    return f"{text} {unit}".rstrip()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def describe_span(amount: float, unit: AgeUnit = "s") -> str:
    """`45 min`, `3.5 days` or `12 cycles`: no more digits than a forecast deserves."""
    if unit == "cycle":
        return counted(round(amount), "cycle")
    for size_s, name in ((YEAR_S, "years"), (DAY_S, "days"), (HOUR_S, "h"), (MINUTE_S, "min")):
        if (count := amount / size_s) >= 2:
            return f"{count:,.0f} {name}" if count >= 10 else f"{count:.2g} {name}"
    return f"{amount:.0f} s" if amount >= 10 else f"{amount:.2g} s"
