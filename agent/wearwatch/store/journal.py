"""What the assets did since the last transaction, in bounded memory until it is written."""

import sqlite3
import time
from collections import deque
from contextlib import suppress

import msgspec
from msgspec.structs import replace

from wearwatch.messages.topics import ROUTES
from wearwatch.store.history import HistoryWriter, close_life
from wearwatch.store.records import AssetInfo, Change, ClosedLife, HistoryRow
from wearwatch.store.renaming import Moves, Renamings, move_rows
from wearwatch.store.states import StateWriter, read_states

MOST_HELD_ROWS = MOST_HELD_EVENTS = 1000
EVENT_KINDS = sum(route.event for route in ROUTES.values())


class Journal:
    def __init__(self) -> None:
        self.states: dict[str, bytes] = {}  # of every asset, so that they outlive a damaged file
        self.rows: list[tuple[str, HistoryRow]] = []
        self.assets: list[AssetInfo] = []  # those that the daemon last ran with
        self.renamings = Renamings()
        self._facts: dict[str, str | bytes] = {}
        self._described = True
        self._moves: list[Moves] = []
        self._history, self._state_writer = HistoryWriter({}), StateWriter()
        self._unsaved: dict[str, float | None] = {}  # asset: wall time of its newest row
        self._events: deque[tuple[str, str, bytes]] = deque(maxlen=MOST_HELD_EVENTS)
        self._closed: deque[tuple[str, ClosedLife]] = deque(maxlen=MOST_HELD_EVENTS)

    def recall(self, db: sqlite3.Connection) -> None:
        try:
            for name, value in db.execute("SELECT name, value FROM facts").fetchall():
                with suppress(msgspec.DecodeError, TypeError, UnicodeDecodeError):
                    if name == "assets":
                        self.assets = msgspec.json.decode(value, type=list[AssetInfo])
                    elif name == "renamings":
                        self.renamings = msgspec.json.decode(value, type=Renamings)
                        self._facts[name] = value
        finally:
            read_states(db, self.states)

    def describe(self, gateway: str, assets: list[AssetInfo]) -> None:
        self.assets, self._facts["gateway"] = assets, gateway
        self.note("assets", assets)
        self.forget_written()

    def note(self, fact: str, value: object) -> None:
        self._facts[fact], self._described = msgspec.json.encode(value), False

    def rename(self, moves: Moves, renamings: Renamings) -> None:
        """What is held gets the new names now, and what is on disk before that is written."""
        self.renamings = renamings
        self.note("renamings", renamings)
        self._moves.append(moves)
        self.states = {moves.get(name, name): state for name, state in self.states.items()}
        self._unsaved = {moves.get(name, name): at for name, at in self._unsaved.items()}
        self.rows = [(moves.get(name, name), row) for name, row in self.rows]
        self._events = deque(
            ((moves.get(name, name), kind, event) for name, kind, event in self._events),
            MOST_HELD_EVENTS,
        )
        self._closed = deque(
            ((moves.get(name, name), life) for name, life in self._closed), MOST_HELD_EVENTS
        )
        self.assets = [replace(info, name=moves.get(info.name, info.name)) for info in self.assets]
        self.note("assets", self.assets)
        self.forget_written()

    def add(self, change: Change) -> None:
        asset = change.asset
        self.states[asset] = change.state
        self._unsaved.setdefault(asset, None)
        if change.history:
            self.rows.append((asset, change.history))
            self._unsaved[asset] = time.time()
        if change.closed:
            self._closed.append((asset, change.closed))
        for message in change.messages:
            if message.event and message.payload:
                kind = message.topic.split("/")[3]  # wearwatch/<gateway>/<asset>/<kind>
                self._events.append((asset, kind, message.payload))

    def write(self, db: sqlite3.Connection, events_in_all: int) -> None:
        if not self._described:
            db.executemany("INSERT OR REPLACE INTO facts VALUES (?, ?)", self._facts.items())
        for moves in self._moves:
            move_rows(db, moves)
        for asset, updated_at in self._unsaved.items():
            self._state_writer.write(db, asset, self.states[asset], updated_at)
        # By life, since closing one may hand rows to the next, which go before that one's own.
        entries: list[tuple[str, HistoryRow | ClosedLife]] = [*self.rows, *self._closed]
        for asset, entry in sorted(entries, key=lambda each: each[1].life):
            if isinstance(entry, ClosedLife):
                close_life(db, asset, entry)
            else:
                self._history.append(db, asset, entry)
        if self._events:
            share = events_in_all // (EVENT_KINDS * len(self.states))
            self._log_events(db, min(max(share, 20), 1000))

    def _log_events(self, db: sqlite3.Connection, kept: int) -> None:
        """Each kind has its own share, so a flood of replies pushes out no alarm."""
        db.executemany("INSERT INTO events (asset, kind, payload) VALUES (?, ?, ?)", self._events)
        db.executemany(
            "DELETE FROM events WHERE id IN (SELECT id FROM events WHERE asset = ? AND kind = ? "
            "ORDER BY id DESC LIMIT -1 OFFSET ?)",
            {(asset, kind, kept) for asset, kind, _ in self._events},
        )

    def mark_saved(self) -> None:
        self._described = True
        for held in (self._moves, self._unsaved, self.rows, self._events, self._closed):
            held.clear()

    def mark_lost(self) -> None:
        """The database starts again from nothing."""
        self._described = False
        self._unsaved = dict.fromkeys(self.states) | self._unsaved

    def forget_written(self) -> None:
        """After a rollback, nothing may build on what was written."""
        self._state_writer = StateWriter()
        self._history = HistoryWriter({asset.name: asset.feature_units for asset in self.assets})

    def bound_memory(self) -> None:
        """Keep every second row of each asset, counting back from its newest."""
        if len(self.rows) <= max(MOST_HELD_ROWS, 4 * len(self.states)):
            return
        by_asset: dict[str, list[tuple[str, HistoryRow]]] = {}
        for entry in self.rows:
            by_asset.setdefault(entry[0], []).append(entry)
        self.rows = [entry for rows in by_asset.values() for entry in rows[::-2][::-1]]
