"""When a sender took its readings, and how long it may stay silent."""

import math
import re
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, tzinfo
from typing import Any

from wearwatch.core.quantities import MINUTE_S
from wearwatch.readers.dates import date_orders_of, moment_in

EARLIEST_S, LATEST_S = 1e9, 1e10  # 2001 and 2286. Before that, a clock has not been set
SET_BACK_AFTER_S = MINUTE_S
LONGEST_BURST_S = 5 * MINUTE_S
PAUSES_REMEMBERED_FOR = 5  # times their own length
_UNIX_TEXT = re.compile(r"([\d.]+(?:[eE]\+?\d+)?)|/Date\((\d+)(?:[-+]\d{4})?\)/")
_NUMBERS_YEAR_LAST = re.compile(r"\d\d?[-/]\d\d?[-/]")


def epoch_s_of(value: Any, zone: tzinfo) -> float:
    """Of a date that can be read one way only, or of Unix time in s, ms, µs or ns.

    Raises ValueError.
    """
    if isinstance(value, str):
        text = value.strip()[:100]
        with suppress(ValueError, OverflowError):
            if number := _UNIX_TEXT.fullmatch(text):
                return epoch_s_of(float(number[1] or number[2]), zone)
            orders = date_orders_of([text])
            is_dotted = "." in text[:3]  # with slashes, the 13th would be read and the 12th not
            order = orders[0] if orders and is_dotted else None
            is_clear = is_dotted or not _NUMBERS_YEAR_LAST.match(text)
            if is_clear and (moment := moment_in(text, order, has_zone=zone is not UTC)):
                if moment.tzinfo:
                    return moment.timestamp()
                # An hour that comes twice, when summer time ends, is the one nearer to now.
                both = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
                return min(both, key=lambda epoch_s: abs(epoch_s - time.time()))
    elif isinstance(value, float):
        if 0 <= value < EARLIEST_S:
            return value
        for per_s in (1, 1e3, 1e6, 1e9):
            if EARLIEST_S <= value / per_s < LATEST_S:
                return value / per_s
    raise ValueError(f"{value!r:.40} is neither ISO 8601 nor Unix time. Check `time`")


class Order:
    """Keeps each channel's readings in the order in which they were taken."""

    def __init__(self) -> None:
        self._newest: dict[str, float] = {}
        self._behind_since: float | None = None

    @property
    def newest_s(self) -> float:
        return max(self._newest.values(), default=0.0)

    def admit(self, channels: Iterable[str], epoch_s: float, now: float) -> bool:
        """False for readings older than ones already taken, unless a clock was set back."""
        channels = list(channels)
        newest_s = max(self._newest.get(name, -math.inf) for name in channels)
        if epoch_s < newest_s:
            self._behind_since = now if self._behind_since is None else self._behind_since
            was_ahead = abs(epoch_s - time.time()) < newest_s - time.time() - SET_BACK_AFTER_S
            if not was_ahead and now - self._behind_since < SET_BACK_AFTER_S:
                return False
            self._newest.clear()
        self._behind_since = None
        self._newest |= dict.fromkeys(channels, epoch_s)
        return True


class Rhythm:
    """The longest recent pause between arrivals, however many come in a burst."""

    def __init__(self) -> None:
        self.pause_s = 0.0
        self.last_at: float | None = None
        self._first_at = self._paused_at = math.inf

    @property
    def is_known(self) -> bool:
        """So far there may have been just one burst."""
        heard_for_s = 0.0 if self.last_at is None else self.last_at - self._first_at
        return max(self.pause_s, heard_for_s) >= LONGEST_BURST_S

    def beat(self, now: float) -> None:
        if self.last_at is None:
            self._first_at = self._paused_at = now
        else:
            pause_s = now - self.last_at
            remembered_s = max(PAUSES_REMEMBERED_FOR * self.pause_s, LONGEST_BURST_S)
            if pause_s >= self.pause_s or now - self._paused_at > remembered_s:
                self.pause_s, self._paused_at = pause_s, now
        self.last_at = now
