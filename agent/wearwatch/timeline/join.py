"""Joins an asset's sources: the first paces it, and each window gets what then stood of the others.

It has no thread, and reads no source. The daemon and `replay` both fill its streams.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from wearwatch.config.asset import AssetConfig
from wearwatch.core.repair import RepairClock
from wearwatch.core.window import Skipped, Window, channel_of
from wearwatch.monitor.counter import ERROR_CODES
from wearwatch.sources.base import Source
from wearwatch.timeline.arrival import AT_ONCE, NEVER, Arrival, Bookmark, Turn
from wearwatch.timeline.holding import Standing
from wearwatch.timeline.lane import Lane, Unchanged
from wearwatch.timeline.secondary import Secondary
from wearwatch.timeline.stream import Entry


def persistence_by_channel(config: AssetConfig) -> dict[str, int]:
    """For each channel with a limit, the most readings in a row that one of them needs."""
    needed: dict[str, int] = {}
    for rule in config.settings.alarms.values():
        channel = channel_of(rule.feature)
        needed[channel] = max(needed.get(channel, 0), rule.persistence)
    return needed


def _reading_of(clock: RepairClock, entry: Entry) -> float | None:
    """An entry's own clocks leave out a leap that was taken back."""
    if clock == "date":
        return entry.window.time if entry.date is None else entry.date
    if clock == "cycle":
        return -math.inf if entry.cycle is None or entry.cycle in ERROR_CODES else entry.cycle
    return entry.source_s if entry.window.elapsed_s is not None and entry.boot is None else None


def _turn_of(entry: Entry) -> Turn:
    return _reading_of("date", entry) or entry.position, False


class Timeline:
    def __init__(
        self,
        config: AssetConfig,
        bookmarks: Mapping[str, Bookmark],
        sources: Sequence[Source[Any]] | None = None,
        reached: float = -math.inf,
    ) -> None:
        """Every repair is given anew in each run: at once, if it lies before `reached`."""
        self.repairs, self._reached = deque(config.repairs), reached
        first, *others = sources = sources or config.sources
        keys = [f"{n} {type(s).__name__} {s.identity}" for n, s in enumerate(sources)]
        self._bookmarks = {key: bookmarks.get(key) or Bookmark() for key in keys}
        bookmark, *others_bookmarks = self._bookmarks.values()
        persistence = persistence_by_channel(config)
        self._first = Lane(first, bookmark, persistence, paces=True)
        self._others = [
            Secondary(source, its_bookmark, persistence, self._first)
            for source, its_bookmark in zip(others, others_bookmarks, strict=True)
        ]
        self._running_channels = {channel_of(name) for name in config.plan.running.features}
        self.streams = [lane.stream for lane in (self._first, *self._others)]

    def next_arrival(self) -> Arrival | None:
        """None while it must wait, for a source or for time to pass."""
        while True:
            if self.repairs and self.repairs[0].at < self._reached:
                turn, repair = self.turn, self.repairs.popleft()
                return Arrival(None, self._bookmarks, repair=repair, turn=turn)
            for other in self._others:
                if other.is_read_on_arrival and (reading := other.read_ahead()):
                    return self._between(reading)
            stream = self._first.stream
            has_more, head = stream.has_more, stream.peek()
            if head is None:
                return None if has_more or not stream.is_empty else self._without_a_window()
            if isinstance(head, Skipped):
                stream.pop()
                self._first.bookmark.cursor = head.cursor or self._first.bookmark.cursor
                return Arrival(None, self._bookmarks, skipped=[head.reason])
            if self._first.bookmark.origin is None:
                self._first.bookmark.origin = head.position
            if reading := self._first.recount(head.source_s):
                return self._between(reading)
            for other in self._others:
                if reading := other.read_up_to(head):
                    return self._between(reading)
                if other.is_awaited(head):
                    return None
            if self.repairs and (reached := _reading_of(self.repairs[0].clock, head)) is not None:
                self._reached = reached
                if self.repairs[0].at < reached:
                    continue
            elif self.repairs:
                clock = self.repairs[0].clock
                self.repairs.clear()
                why = f"the repairs in `maintenance`, since the readings have no {clock} to match"
                return Arrival(None, self._bookmarks, skipped=[why])
            if arrival := self._joined(head):
                arrival.turn = _turn_of(head)
                return arrival

    @property
    def turn(self) -> Turn:
        """Of the next window or repair. While a backlog is still being read, that may be any."""
        stream = self._first.stream
        has_more, head = stream.has_more, stream.peek()
        if self.repairs:
            at, clock, *_ = self.repairs[0]
            upcoming = _reading_of(clock, head) if isinstance(head, Entry) else None
            if at < max(self._reached, upcoming or -math.inf):
                return AT_ONCE if clock == "cycle" else (at, True)
        if isinstance(head, Entry):
            return _turn_of(head)
        return AT_ONCE if has_more or not stream.is_empty else NEVER

    def pass_end(self, time: float) -> None:
        """A recording may end with the failure. Then other assets' readings pass its repair."""
        if self.repairs and self.repairs[0].clock == "date" and self.is_read:
            self._reached = max(self._reached, time)

    @property
    def depends_on_time(self) -> bool:
        """Whether time alone may bring an arrival: a wait ends, or a reading counts again."""
        first = self._first
        return bool(self._others or first.bookmark.limited or not first.stream.is_empty)

    @property
    def is_read(self) -> bool:
        """Whether the recordings have ended. Ask once `next_arrival` has nothing more."""
        lanes = [o for o in self._others if o.limited and not o.stream.is_endless]
        has_ended = self._first.stream.has_ended and self.turn == NEVER
        return has_ended and not any(
            lane.stream.has_more or not lane.stream.is_empty for lane in (self._first, *lanes)
        )

    def outage(self) -> dict[str, str]:
        """While the first source gives no windows, each silent source's channels with the cause."""
        if not self._first.outage():
            return {}
        return {
            channel: why
            for lane in (self._first, *self._others)
            if (why := lane.outage())
            for channel in lane.source.settings.channels
        }

    def _without_a_window(self) -> Arrival | None:
        """Limits are judged on every reading, whatever the first source does."""
        has_ended = self._first.stream.has_ended
        for other in self._others:
            if (has_ended or other.stream.is_endless) and (reading := other.read_ahead()):
                return self._between(reading)
        reading = self._first.recount_until_now()
        return self._between(reading) if reading else None

    def _between(self, reading: Window) -> Arrival:
        news = (reading.signals.keys() | reading.faults.keys()).difference(reading.repeated)
        unchanged = news if isinstance(reading, Unchanged) else ()
        return Arrival(reading, self._bookmarks, unchanged, judged=news, between=True)

    def _joined(self, head: Entry) -> Arrival | None:
        """None for a live source's sign of life, before it has anything to say."""
        first, window = self._first, head.window
        ran_as_before = any(map(first.holder.marks_each_change, self._running_channels))
        first.pass_limits(head)
        first.holder.take(window, head.source_s)
        first.bookmark.cursor = window.cursor or first.bookmark.cursor
        if not self._others and first.holder.is_idle:
            first.bookmark.counted.clear()
            return Arrival(window, self._bookmarks, boot=head.boot)

        standing = Standing(dict(window.signals), dict(window.faults), set(window.lost))
        first.holder.at(None, standing)
        if not (standing.signals or standing.faults or first.stream.has_backlog):
            return None
        judged, skipped = first.bookmark.counted & (standing.repeated | standing.unchanged), []
        first.bookmark.counted.clear()
        for other in self._others:
            other.add_to(head, standing)
            judged |= other.bookmark.counted | (standing.unchanged & other.still_recounted())
            skipped += other.skipped
            other.bookmark.counted, other.skipped = set(), []
        window = replace(
            window,
            signals=standing.signals,
            faults=standing.faults,
            repeated=standing.repeated,
            lost=standing.lost,
        )
        return Arrival(
            window,
            self._bookmarks,
            standing.unchanged,
            judged,
            skipped,
            ran_as_before=ran_as_before,
            boot=head.boot,
        )
