"""The assets of a running gateway, with their feeds. Used on the main thread only."""

import logging
import queue
import threading
import time

from wearwatch.config.load import Config
from wearwatch.daemon.asset import Asset
from wearwatch.daemon.bugs import BUGS_TO_REPORT, Bugs
from wearwatch.daemon.captured import Recorder
from wearwatch.daemon.commands import Request
from wearwatch.daemon.feed import Feed
from wearwatch.daemon.roster import set_up_assets
from wearwatch.messages.text import abridged
from wearwatch.store.database import Store
from wearwatch.store.records import Change
from wearwatch.timeline.arrival import NEVER

log = logging.getLogger(__name__)

LONGEST_BATCH_S = 0.1  # of work in one transaction
# Windows that are judged in a burst share a transaction, and find the processor's caches warm.
GATHER_S, GATHER_FROM_ASSETS = 0.1, 10
UNORDERED = "its readings could not be put in order"


class Assets:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.by_name: dict[str, Asset] = {}
        self._feeds: dict[str, Feed] = {}
        # Not SimpleQueue: on Python 3.11 its timed wait never ends if a signal outlasts it.
        self._inbox: queue.Queue[Feed] = queue.Queue()
        self._backed_up = threading.Event()
        self._has_started, self._bugs = False, Bugs()
        self._unready: dict[str, str] = {}  # by subject: why it is not as the config says
        self._outages: dict[str, dict[str, str]] = {}  # by asset, as its alarms last told them
        self._out_at: dict[str, float] = {}  # by asset: when it last had an outage
        # In their turn: the feeds that may have an arrival, and those whose assets must first
        # learn from their history.
        self._due: dict[Feed, None] = {}
        self._waiting: dict[Feed, None] = {}

    def configure(self, config: Config) -> None:
        """Start, or change over. An asset keeps its state; unchanged sources stay open."""
        self._flush()
        assets, self._unready, moved = set_up_assets(
            self._store, config, time.time(), at_start=not self._has_started
        )
        self.by_name, self._has_started, self._bugs = assets, True, Bugs()
        self._recorder = Recorder(config)
        outdated = [
            name
            for name, feed in self._feeds.items()
            if name not in assets or name in moved or not feed.serves(assets[name].config)
        ]
        self._stop([self._feeds.pop(name) for name in outdated])
        for name, asset in assets.items():
            if name not in self._feeds:
                feed = Feed(asset.config, asset.record.bookmarks, self._post, asset.reached)
                self._feeds[name] = feed
                feed.start()
            if asset.config.repairs or self._feeds[name].exhausted:  # no new window need come
                self._due[self._feeds[name]] = None
        self._store.commit(self.check_timeouts())

    def close(self) -> None:
        self._stop(list(self._feeds.values()))
        self._flush()

    def take_windows(self, wait_s: float) -> list[Change]:
        """Judge the windows that are ready, after waiting for the first."""
        self._teach_waiting()
        if not (self._due or self._waiting):
            self._await_input(wait_s)
        changes, deadline = [], time.monotonic() + LONGEST_BATCH_S
        while time.monotonic() < deadline:
            while not self._inbox.empty():
                self._due[self._inbox.get()] = None
            if (feed := next(iter(self._due), None)) is None:
                break
            del self._due[feed]
            if self._feeds.get(feed.asset) is not feed:
                continue
            if feed in self._waiting or not self._is_ready(feed, deadline):
                self._waiting[feed] = None
            elif self._has_turn(feed):
                changes += self._take_next(feed)
                if changes and changes[-1].closed:  # the store must have it, to teach it
                    break
        return changes

    def _await_input(self, wait_s: float) -> None:
        try:
            self._due[self._inbox.get(timeout=wait_s)] = None
        except queue.Empty:
            pass
        else:
            if len(self._feeds) >= GATHER_FROM_ASSETS:
                self._backed_up.wait(GATHER_S)
            self._backed_up.clear()

    def check_timeouts(self) -> list[Change]:
        changes, now = [], time.time()
        for name, feed in self._feeds.items():
            # After a bug, its sources may be waiting for room, and would never wake it.
            if feed.depends_on_time or self._bugs.in_a_row(name, UNORDERED):
                self._due[feed] = None
            asset = self.by_name[name]
            with self._bugs.contained(asset, "its sources could not be looked after"):
                for runner in feed.runners:
                    runner.replace_if_hung()
                outage = {channel: abridged(why) for channel, why in feed.outage().items()}
                self._outages[name] = outage
                if change := asset.check_timeouts(outage, now, is_failure=bool(feed.failure)):
                    changes.append(change)
                if outage:
                    self._out_at[name] = time.monotonic()
                elif asset.record.outage and self._file_is_back(feed):
                    changes.append(asset.end_outage(now))
        return changes

    def obey(self, request: Request) -> list[Change]:
        if (asset := self.by_name.get(request.asset)) is None:
            log.warning("a command names the asset %r, which is not watched", request.asset[:100])
            return []
        with self._bugs.contained(asset, "a command could not be carried out"):
            self._due[self._feeds[asset.name]] = None  # it may have its history to learn from
            return [asset.obey(request.payload, time.time(), retained=request.retained)]
        return []

    def recordings_read(self) -> bool:
        """Whether each has been read to its end, or as far as it can be."""
        unreadable = self.unreadable_recordings()
        return all(
            (feed.exhausted and not self.by_name[name].record.monitor.untaught)
            or feed.sources[0].endless
            or name in unreadable
            or self._bugs.in_a_row(name, UNORDERED) >= BUGS_TO_REPORT
            for name, feed in self._feeds.items()
        )

    def unreadable_recordings(self) -> dict[str, str]:
        """The cause, by asset."""
        return {
            name: next(iter(outage.values()))
            for name, feed in self._feeds.items()
            if not feed.sources[0].endless and (outage := self._outages.get(name))
        }

    def problems(self) -> dict[str, str]:
        """A sentence for each subject that does not work, and has no alarm of its own."""
        return self._unready | self._bugs.problems()

    def sensor_faults(self) -> list[str]:
        """One sentence for each asset that has any."""
        return list(
            {
                name: f"{name}: {alarm.message}"
                for name, asset in self.by_name.items()
                for alarm in asset.record.monitor.board.alarms.values()
                if alarm.cause == "sensor"
            }.values()
        )

    def _flush(self) -> None:
        if changes := [change for asset in self.by_name.values() for change in asset.flush()]:
            self._store.commit(changes)

    def _file_is_back(self, feed: Feed) -> bool:
        """Whether the first source has read its file to the end since the outage."""
        source = feed.sources[0]
        has_looked = source.caught_up_at > self._out_at.get(feed.asset, 0.0)
        return feed.exhausted or (has_looked and source.as_recording() is not None)

    def _post(self, feed: Feed) -> None:
        self._inbox.put(feed)
        if feed.backed_up:
            self._backed_up.set()

    def _is_ready(self, feed: Feed, deadline: float) -> bool:
        """Whether its asset has learned all that the store can teach it."""
        is_current = self._feeds.get(feed.asset) is feed
        return not is_current or self.by_name[feed.asset].catch_up(deadline)

    def _has_turn(self, feed: Feed) -> bool:
        """While repairs lie ahead, assets that are alike go through their backlogs in order of
        time. So each knows the lives that had ended by then, and no later one.
        """
        group = [self._feeds[each.name] for each in self.by_name[feed.asset].alike]
        if len(group) == 1 or not any(each.timeline.repairs for each in group):
            return True
        for each in group if (turn := feed.timeline.turn) != NEVER else ():
            each.timeline.pass_end(turn[0])
        turns = {each: each.timeline.turn for each in group}
        first = min(turns, key=turns.__getitem__)
        if turns[first] < turns[feed]:
            self._due[first] = None
            return turns[feed] == NEVER
        return True

    def _teach_waiting(self) -> None:
        """Go on teaching the assets whose windows wait for that, for one batch's time."""
        deadline = time.monotonic() + LONGEST_BATCH_S
        for feed in list(self._waiting):
            if not self._is_ready(feed, deadline):
                break
            self._due[feed] = self._waiting.pop(feed)

    def _take_next(self, feed: Feed) -> list[Change]:
        asset = self.by_name[feed.asset]
        arrival, before = None, asset.waveforms
        changes: list[Change] = []
        with self._bugs.contained(asset, UNORDERED):
            arrival = feed.next_arrival()
        if arrival is None:
            return changes
        for each in asset.alike if arrival.repair else [asset]:  # they may be awaiting their turn
            self._due[self._feeds[each.name]] = None
        with self._bugs.contained(asset, "a window could not be judged, and is passed over"):
            changes += filter(None, [asset.judge(arrival, time.time())])
            if arrival.window and not arrival.between:
                self._recorder.follow(asset, before)
        return changes

    @staticmethod
    def _stop(feeds: list[Feed], wait_s: float = 2.0) -> None:
        for feed in feeds:
            feed.stop()
        deadline = time.monotonic() + wait_s
        for feed in feeds:
            for runner in feed.runners:
                runner.join(deadline)
