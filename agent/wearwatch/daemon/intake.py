"""Joins an asset's sources: the first paces it, and the others add their latest readings."""

import contextlib
import heapq
import math
import time
from collections.abc import Collection, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from threading import Event
from typing import Any, Protocol

import msgspec
from msgspec.structs import replace as evolve

from wearwatch.core.clock import Pace
from wearwatch.core.errors import InputError, SourceError
from wearwatch.core.window import Cursor, Signal, Skipped, Window
from wearwatch.sources.base import Source, Windows


class Bookmark(msgspec.Struct, frozen=True, omit_defaults=True):
    """Where a source goes on after a restart."""

    cursor: Cursor | None = None
    origin: float | None = None  # its first window's position
    position: float | None = None  # of the last window that was used
    judged: float | None = None  # of the last one that was handed over between windows


@dataclass(slots=True)
class LatestReadings:
    """What one of the other sources has for the present window."""

    signals: Mapping[str, Signal] = field(default_factory=dict)
    faults: Mapping[str, str] = field(default_factory=dict)
    fresh: Collection[str] = ()  # the channels with a reading that no window has had
    skipped: str | None = None


@dataclass(slots=True)
class Arrival:
    """One window of the whole asset, or none where input was skipped."""

    window: Window | None
    bookmarks: dict[str, Bookmark]
    repeated: set[str] = field(default_factory=set)  # channels whose reading was seen before
    skipped: list[str] = field(default_factory=list)
    between: bool = False  # it is one reading of another source, for the limits alone


class SecondarySource(Protocol):
    bookmark: Bookmark

    def add_to(self, window: Window, origin: float) -> LatestReadings: ...


def bookmark_keys(sources: Sequence[Source[Any]]) -> list[str]:
    return [f"{n} {type(source).__name__} {source.identity}" for n, source in enumerate(sources)]


def describe_failure(error: Exception) -> str:
    return str(error) if isinstance(error, InputError | SourceError | OSError) else repr(error)


def position_of(window: Window) -> float:
    clocks = (window.cycle, window.time, window.elapsed_s)
    return next((clock for clock in clocks if clock is not None), 0.0)


class RecordedSecondary:
    """A recording, read in step with the first source, so that a replay always gives the same."""

    def __init__(self, source: Source[Any], bookmark: Bookmark) -> None:
        self._source, self.bookmark = source, bookmark
        self._windows: Windows | None = None
        self._latest: Window | None = None
        self._ahead: Window | None = None
        self._cursor_read = self._cursor_before_ahead = bookmark.cursor
        self._pace = Pace()
        self._fresh: set[str] = set()
        self._skipped: str | None = None
        self._failure: str | None = None

    def read_up_to(self, window: Window | None, origin: float) -> Iterator[Window]:
        """Reads on, and gives the readings that no window would have; with None, all the rest."""
        heard = False
        try:
            while ahead := self._peek():
                before = math.inf if window is None else self._age(ahead, window, origin)
                if before < 0:
                    break
                position, self._ahead = position_of(ahead), None
                if window is not None:  # the first source may yet grow, and need the rest again
                    self._use(ahead)
                judged = self.bookmark.judged
                if (before > 0 or heard) and (judged is None or position > judged):
                    self.bookmark, heard = evolve(self.bookmark, judged=position), True
                    yield ahead
            self._failure = None
        except Exception as error:  # it must not take the first source down with it
            self._windows, self._failure = None, describe_failure(error)

    def add_to(self, window: Window, origin: float) -> LatestReadings:
        channels = self._source.settings.channels
        fresh, skipped, self._fresh, self._skipped = self._fresh, self._skipped, set(), None
        if self._failure:
            return LatestReadings(faults=dict.fromkeys(channels, self._failure))
        latest = self._latest or Window({})
        waited = self._age(latest, window, origin) if self._latest else position_of(window) - origin
        if window.cycle is None and waited > self._source.patience_s(self._pace.usual_s):
            return LatestReadings(
                faults=dict.fromkeys(channels, "its recording has no recent reading")
            )
        return LatestReadings(latest.signals, latest.faults, fresh, skipped)

    def _use(self, reading: Window) -> None:
        self._latest, position = reading, position_of(reading)
        if position != self.bookmark.position:
            self._fresh |= reading.signals.keys() - reading.repeated
        # The cursor stays before the latest window, which a restart needs again.
        self.bookmark = evolve(self.bookmark, cursor=self._cursor_before_ahead, position=position)
        self._pace.advance(position)

    def _peek(self) -> Window | None:
        if self._windows is None:
            self._windows = self._source.windows(self._cursor_read, Event())
        while self._ahead is None and (item := next(self._windows, None)):
            if isinstance(item, Skipped):
                self._skipped = item.reason
            else:
                self._ahead, self._cursor_before_ahead = item, self._cursor_read
                if self.bookmark.origin is None:
                    self.bookmark = evolve(self.bookmark, origin=position_of(item))
            self._cursor_read = item.cursor or self._cursor_read
        return self._ahead

    def _age(self, own: Window, window: Window, origin: float) -> float:
        """How long before `window` this one was taken."""
        own_origin = self.bookmark.origin or 0.0
        same_clock = (own.cycle is None, own.time is None) == (
            window.cycle is None,
            window.time is None,
        ) and (own.cycle is not None or (own_origin == 0) == (origin == 0))
        # Clocks that have nothing in common are taken to have started together.
        shift = 0.0 if same_clock else origin - own_origin
        return position_of(window) - position_of(own) - shift


class Intake:
    """`limited` names the channels with limits, whose every reading is handed over.

    `live` holds the other sources that run on threads of their own, by position.
    """

    def __init__(
        self,
        sources: Sequence[Source[Any]],
        bookmarks: Mapping[str, Bookmark],
        limited: Collection[str] = (),
        live: Mapping[int, SecondarySource] | None = None,
    ) -> None:
        self._source = sources[0]
        self._key, *keys = bookmark_keys(sources)
        self._bookmark = bookmarks.get(self._key, Bookmark())
        self._secondaries = {
            key: (live or {}).get(position)
            or RecordedSecondary(sources[position], bookmarks.get(key, Bookmark()))
            for position, key in enumerate(keys, 1)
        }
        self._limited = {
            key
            for key, source in zip(keys, sources[1:], strict=True)
            if any(name in limited for name in source.settings.channels)
        }

    def arrivals(self, stop: Event) -> Generator[Arrival, None, None]:
        with contextlib.closing(self._source.windows(self._bookmark.cursor, stop)) as windows:
            for item in windows:
                if stop.is_set():
                    return
                cursor, origin = item.cursor or self._bookmark.cursor, self._bookmark.origin
                if isinstance(item, Skipped):
                    arrival = Arrival(None, {}, skipped=[item.reason])
                else:
                    window = self._stamped(item)
                    origin = position_of(window) if origin is None else origin
                    if self._secondaries:
                        yield from self._between(window, origin)
                    arrival = self._joined(window, origin)
                self._bookmark = arrival.bookmarks[self._key] = Bookmark(cursor, origin)
                yield arrival
        if not stop.is_set():
            yield from self._between(None, self._bookmark.origin or 0.0)

    def _between(self, window: Window | None, origin: float) -> Iterator[Arrival]:
        def arrivals(key: str, secondary: RecordedSecondary) -> Iterator[Arrival]:
            for reading in secondary.read_up_to(window, origin):
                if key in self._limited:
                    yield Arrival(
                        reading, {key: secondary.bookmark}, set(reading.repeated), between=True
                    )

        recorded = [
            arrivals(key, secondary)
            for key, secondary in self._secondaries.items()
            if isinstance(secondary, RecordedSecondary) and (window or key in self._limited)
        ]
        return heapq.merge(*recorded, key=lambda arrival: position_of(arrival.window or Window({})))

    def _stamped(self, window: Window) -> Window:
        if window.time is not None or not self._source.endless:
            return window
        # The steady clock ages the asset, so that setting the date does not.
        elapsed_s = time.monotonic() if window.elapsed_s is None else window.elapsed_s
        return replace(window, time=time.time(), elapsed_s=elapsed_s)

    def _joined(self, window: Window, origin: float) -> Arrival:
        if not self._secondaries and self._source.settings.channels.keys() <= window.signals.keys():
            return Arrival(window, {}, set(window.repeated))
        signals, faults = dict(window.signals), dict(window.faults)
        for channel in self._source.settings.channels:
            if channel not in signals and channel not in window.repeated:
                faults.setdefault(channel, "the source gave no reading")
        arrival = Arrival(replace(window, signals=signals, faults=faults), {}, set(window.repeated))
        for key, secondary in self._secondaries.items():
            readings = secondary.add_to(window, origin)
            signals |= readings.signals
            faults |= readings.faults
            arrival.bookmarks[key] = secondary.bookmark
            arrival.repeated |= readings.signals.keys() - readings.fresh
            if readings.skipped:
                arrival.skipped.append(readings.skipped)
        return arrival
