"""One asset's timeline, and the threads that fill it. All else is for the main loop."""

import math
from collections.abc import Callable, Mapping

from wearwatch.config.asset import AssetConfig
from wearwatch.daemon.runner import Runner
from wearwatch.sources.base import RecordingSettings
from wearwatch.timeline.arrival import Arrival, Bookmark
from wearwatch.timeline.join import Timeline, persistence_by_channel


class Feed:
    """Its threads call `wake` when there may be a new arrival."""

    def __init__(
        self,
        config: AssetConfig,
        bookmarks: Mapping[str, Bookmark],
        wake: Callable[["Feed"], None],
        reached: float = -math.inf,
    ) -> None:
        self.asset, self.sources = config.name, config.sources
        self._setup = _setup(config)
        self.timeline = Timeline(config, bookmarks, reached=reached)
        self._first, *others = self.timeline.streams
        settings = self._first.source.settings
        pace_s = settings.pace_s if isinstance(settings, RecordingSettings) else None
        self.runners = [
            Runner(f"{self.asset}, source {n}", stream, lambda: wake(self))
            for n, stream in enumerate(others, 2)
        ]
        self.runners.append(Runner(self.asset, self._first, lambda: wake(self), pace_s))

    def start(self) -> None:
        for runner in self.runners:
            runner.start()

    def stop(self) -> None:
        for runner in self.runners:
            runner.stop()

    def serves(self, config: AssetConfig) -> bool:
        return self._setup == _setup(config)

    def next_arrival(self) -> Arrival | None:
        arrival = self.timeline.next_arrival()
        for runner in self.runners:
            runner.go_on_if_room()
        return arrival

    @property
    def depends_on_time(self) -> bool:
        return self.timeline.depends_on_time

    @property
    def backed_up(self) -> bool:
        return not self._first.has_room

    @property
    def failure(self) -> str | None:
        """Why the first source keeps raising errors, if it does."""
        return self._first.failure

    @property
    def exhausted(self) -> bool:
        return self.timeline.is_read

    def outage(self) -> dict[str, str]:
        return self.timeline.outage()


def _setup(config: AssetConfig) -> object:
    limited = persistence_by_channel(config)
    return [(type(source), source.settings) for source in config.sources], limited, config.repairs
