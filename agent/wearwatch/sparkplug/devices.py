"""The assets' present values, and the changes on their way from the main loop to the network."""

import threading
import time
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from wearwatch.messages.topics import ROOT, Outgoing
from wearwatch.sparkplug.metrics import AssetMetrics
from wearwatch.sparkplug.payload import Definition, Value
from wearwatch.store.records import AssetInfo

MOST_WAITING_EVENTS = 500


def now_ms() -> int:
    return max(0, time.time_ns() // 1_000_000)


@dataclass(slots=True)
class Snapshot:
    device: str
    definitions: Mapping[str, Definition]
    values: Mapping[str, Value]
    time_ms: int


class Devices:
    """On a slow link newer readings replace older ones, but each step of an alarm is kept."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._assets: dict[str, AssetMetrics] = {}
        self._waiting: deque[Snapshot] = deque()
        self._replaceable: dict[str, Snapshot] = {}
        self.need_births = True  # nothing waits meanwhile: a birth gives the present values

    @property
    def all_told(self) -> bool:
        return not (self.need_births or self._waiting)

    def configure(self, infos: Iterable[AssetInfo], retained: Iterable[Outgoing]) -> None:
        assets = {info.name: AssetMetrics(info) for info in infos}
        messages = _by_asset(retained)
        with self._lock:
            before, self._assets = self._assets, assets
            for name, asset in assets.items():
                asset.take(messages[name])
                if name in before:
                    asset.keep_features_of(before[name])
            if _declared(before) != _declared(assets):
                self._await_births()
            for name in assets:
                self._queue(name, keep=True)

    def take(self, messages: Iterable[Outgoing]) -> None:
        """Take the messages of one window, command or outage."""
        with self._lock:
            for name, own in _by_asset(messages).items():
                if name in self._assets:
                    self._assets[name].take(own)
                    self._queue(name, keep=any(message.event for message in own))

    def ask_for_births(self) -> None:
        with self._lock:
            self._await_births()

    def births(self) -> list[Snapshot]:
        with self._lock:
            self._await_births()
            self.need_births = False
            return [self._snapshot(name) for name in self._assets]

    def next_change(self) -> Snapshot | None:
        with self._lock:
            if not self._waiting:
                return None
            snapshot = self._waiting.popleft()
            if self._replaceable.get(snapshot.device) is snapshot:
                del self._replaceable[snapshot.device]
            return snapshot

    def _snapshot(self, name: str) -> Snapshot:
        return Snapshot(name, self._assets[name].definitions, self._assets[name].values, now_ms())

    def _queue(self, name: str, *, keep: bool) -> None:
        if len(self._waiting) >= MOST_WAITING_EVENTS + len(self._assets):
            self._await_births()
        if self.need_births:
            return
        snapshot = self._snapshot(name)
        if older := self._replaceable.pop(name, None):
            older.values, older.time_ms = snapshot.values, snapshot.time_ms
        else:
            self._waiting.append(snapshot)
        if not keep:
            self._replaceable[name] = older or snapshot

    def _await_births(self) -> None:
        self.need_births = True
        self._waiting.clear()
        self._replaceable.clear()


def _declared(assets: Mapping[str, AssetMetrics]) -> dict[str, Mapping[str, Definition]]:
    return {name: asset.definitions for name, asset in assets.items()}


def _by_asset(messages: Iterable[Outgoing]) -> defaultdict[str, list[Outgoing]]:
    grouped = defaultdict(list)
    for message in messages:
        levels = message.topic.split("/", 3)
        if levels[0] == ROOT and len(levels) == 4 and message.payload:
            grouped[levels[2]].append(message)
    return grouped
