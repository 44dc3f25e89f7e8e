"""The threads that acquire one asset's windows and hand them to the main loop."""

import time
from collections.abc import Callable, Generator, Mapping
from threading import Event, Lock, Semaphore
from typing import Any

from wearwatch.config.asset import AssetConfig
from wearwatch.core.window import Skipped, Window
from wearwatch.daemon.intake import Arrival, Bookmark, Intake, LatestReadings, bookmark_keys
from wearwatch.daemon.runner import Runner
from wearwatch.sources.base import RecordingSettings, Source

WINDOWS_IN_FLIGHT = 2  # one being judged and one being read, which bounds the memory
FIRST_READING_WAIT_S = 2.0
POLL_S = 0.2


class LiveSecondary:
    """One of the other sources, read on its own thread at its own pace."""

    def __init__(
        self,
        name: str,
        source: Source[Any],
        bookmark: Bookmark,
        hand_over: Callable[[Arrival, Event], object] | None,
    ) -> None:
        self._source, self.bookmark, self._hand_over = source, bookmark, hand_over
        self._lock = Lock()
        self._latest = LatestReadings()
        self.has_read = Event()
        self.runner = Runner(
            name, source, lambda stop: source.windows(self.bookmark.cursor, stop), self._keep
        )

    def _keep(self, item: Window | Skipped, stop: Event) -> str | None:
        with self._lock:
            self.bookmark = Bookmark(item.cursor or self.bookmark.cursor)
            if isinstance(item, Skipped):
                self._latest.skipped = item.reason
                return item.reason
            fresh = {*self._latest.fresh, *(item.signals.keys() - item.repeated)}
            self._latest = LatestReadings(item.signals, item.faults, fresh, self._latest.skipped)
        self.has_read.set()
        if self._hand_over:
            self._hand_over(Arrival(item, {}, set(item.repeated), between=True), stop)
        return None

    def add_to(self, window: Window, origin: float) -> LatestReadings:
        if fault := self.runner.fault():
            return LatestReadings(faults=dict.fromkeys(self._source.settings.channels, fault))
        with self._lock:
            latest = self._latest
            self._latest = LatestReadings(latest.signals, latest.faults)
        return latest


class Feed:
    """Calls `post` with each arrival. The main loop answers each with `taken`."""

    def __init__(
        self,
        config: AssetConfig,
        bookmarks: Mapping[str, Bookmark],
        post: Callable[["Feed", Arrival], None],
    ) -> None:
        asset, sources, limited = config.name, config.sources, config.limited_channels
        self.asset, self.sources, self._post = asset, sources, post
        self._setup = _setup(config)
        keys = bookmark_keys(sources)
        self._live = {
            n: LiveSecondary(
                f"{asset}, source {n + 1}",
                source,
                bookmarks.get(keys[n], Bookmark()),
                self._deliver if limited.intersection(source.settings.channels) else None,
            )
            for n, source in enumerate(sources)
            if n and source.endless
        }
        self._intake = Intake(sources, bookmarks, limited, self._live)
        self._room = Semaphore(WINDOWS_IN_FLIGHT)
        self._room_between = Semaphore(WINDOWS_IN_FLIGHT)
        self._posted = self._taken = 0
        settings = sources[0].settings
        self._pace_s = settings.pace_s if isinstance(settings, RecordingSettings) else None
        self._started_at = self._due_at = time.monotonic()
        self.pacer = Runner(asset, sources[0], self._arrivals, self._deliver)
        self.runners: list[Runner[Any]] = [*(c.runner for c in self._live.values()), self.pacer]

    def start(self) -> None:
        for runner in self.runners:
            runner.start()

    def stop(self) -> None:
        for runner in self.runners:
            runner.stop()

    def serves(self, config: AssetConfig) -> bool:
        return self._setup == _setup(config)

    def taken(self, arrival: Arrival) -> None:
        if _is_live_reading(arrival):
            self._room_between.release()
        else:
            self._taken += 1
            self._room.release()

    @property
    def backed_up(self) -> bool:
        return self._posted - self._taken >= WINDOWS_IN_FLIGHT

    @property
    def exhausted(self) -> bool:
        return self.pacer.finished and self._taken == self._posted

    def outage(self) -> dict[str, str]:
        """While the first source gives no windows, each silent source's channels with the cause."""
        # It must not be told ahead of the windows that came before it.
        fault = self.pacer.fault() if self._taken == self._posted else None
        if not fault:
            return {}
        faults = {0: fault} | {n: secondary.runner.fault() for n, secondary in self._live.items()}
        return {
            channel: why
            for n, why in faults.items()
            for channel in self.sources[n].settings.channels
            if why
        }

    def _arrivals(self, stop: Event) -> Generator[Arrival, None, None]:
        for secondary in self._live.values():
            secondary.has_read.wait(self._started_at + FIRST_READING_WAIT_S - time.monotonic())
        yield from self._intake.arrivals(stop)

    def _deliver(self, arrival: Arrival, stop: Event) -> str | None:
        room = self._room_between if _is_live_reading(arrival) else self._room
        while not room.acquire(timeout=POLL_S):
            if stop.is_set():
                return None
        if room is self._room:
            self._posted += 1
        self._post(self, arrival)
        if self._pace_s and not arrival.between:
            self._due_at = max(self._due_at + self._pace_s, time.monotonic())
            stop.wait(self._due_at - time.monotonic())
        return None if arrival.window else arrival.skipped[0]


def _is_live_reading(arrival: Arrival) -> bool:
    """Whether it comes from a live source's own thread, which leaves bookmarks to the windows."""
    return arrival.between and not arrival.bookmarks


def _setup(config: AssetConfig) -> object:
    limited = [config.limited_channels & set(s.settings.channels) for s in config.sources[1:]]
    return [(type(source), source.settings) for source in config.sources], limited
