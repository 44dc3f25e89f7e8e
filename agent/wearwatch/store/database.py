"""The store: one transaction per batch of windows, and no stop for a full or damaged disk."""

import errno
import logging
import os
import sqlite3
import threading
import time
from pathlib import Path

from wearwatch.core.errors import InputError, SettingError
from wearwatch.core.settings import ByteSize, Settings
from wearwatch.messages.topics import Outgoing
from wearwatch.store import history, schema
from wearwatch.store.journal import Journal
from wearwatch.store.lock import StateInUse, take_lock
from wearwatch.store.outbox import Numbered, Outbox
from wearwatch.store.records import AssetInfo, Change

__all__ = ["StateInUse", "StorageSettings", "Store"]

log = logging.getLogger(__name__)

SMALLEST_SIZE = 1_000_000
THIN_ABOVE = 0.9  # of `max_size`
BYTES_PER_LOGGED_EVENT = 8000  # of `max_size`, which gives the event log about a tenth
CHECKED_AT_START_BYTES = 20_000_000  # a larger file would delay the start; its damage is met later
RETRY_S = 3.0
# Delivered messages are deleted with the next window. Alone, that is worth a write only by now:
DELETE_AFTER_S, DELETE_AT_COUNT = 60.0, 500
MOST_SET_ASIDE = 5  # in one run; a disk that damages every new file would fill up with them


class StorageSettings(Settings, frozen=True, kw_only=True):
    max_size: ByteSize = 500_000_000  # of the database; history is thinned to stay under it
    outbox_size: ByteSize | None = None  # of waiting messages; by default a third of `max_size`

    def __post_init__(self) -> None:
        if self.max_size < SMALLEST_SIZE:
            raise SettingError("it is too small. Write at least 1MB, with the unit", "max_size")
        if not SMALLEST_SIZE // 100 <= self.outbox_bytes <= self.max_size // 2:
            raise SettingError("it must be from 10kB to half of `max_size`", "outbox_size")

    @property
    def outbox_bytes(self) -> int:
        return self.max_size // 3 if self.outbox_size is None else self.outbox_size


class Store:
    """The daemon's side of the database. It may be used from several threads."""

    def __init__(self, state_dir: Path, settings: StorageSettings) -> None:
        self.settings = settings  # may be replaced while running
        self._path = state_dir / schema.FILE_NAME
        self._mutex = threading.Lock()
        self._journal, self._outbox = Journal(), Outbox()
        self._folder_lock: int | None = None
        self._db: sqlite3.Connection | None = None
        self._writable = self._closed = self._sync_due = self._shedding = False
        self._write_problem: str | None = None
        self._damage: str | None = None
        self._tried_at, self._files_set_aside = -RETRY_S, 0
        try:
            self._open()
        except BaseException:
            self._release()
            raise

    @property
    def problem(self) -> str | None:
        """Why nothing can be written now; or else that a damaged file was set aside in this run."""
        return self._write_problem or self._damage

    @property
    def backlog(self) -> int:
        with self._mutex:
            return self._outbox.backlog

    @property
    def dropped(self) -> int:
        return self._outbox.dropped

    def describe(self, gateway: str, assets: list[AssetInfo]) -> None:
        """Tell readers what is configured. Other assets keep their state and history."""
        with self._mutex:
            self._journal.describe(gateway, assets)
            self._save()

    def load(self, asset: str) -> bytes | None:
        return self._journal.states.get(asset)

    def commit(self, changes: list[Change]) -> None:
        """Store the changes whole. While the disk takes nothing, they go on from memory."""
        with self._mutex:
            for change in changes:
                self._journal.add(change)
                self._sync_due |= change.closed is not None
            self._post([message for change in changes for message in change.messages])

    def enqueue(self, messages: list[Outgoing]) -> None:
        with self._mutex:
            self._post(messages)

    def retained(self) -> list[Outgoing]:
        """The latest message of each retained topic."""
        with self._mutex:
            return [message for _, message in sorted(self._outbox.retained.values())]

    def delivered_retained(self) -> list[Outgoing]:
        """Those of `retained` that no longer wait in the outbox."""
        with self._mutex:
            latest = sorted(self._outbox.retained.values())
            return [message for number, message in latest if number <= self._outbox.delivered]

    def pending(self, after: int, most: int) -> list[Numbered]:
        """The oldest undelivered messages with a number above `after`."""
        with self._mutex:
            try:
                return self._outbox.pending(self._db, after, most)
            except sqlite3.Error as error:
                return self._outbox.pending(None, after, most) if self._survive(error) else []

    def acknowledge(self, number: int) -> None:
        """The broker has answered for this message, and for all before it."""
        with self._mutex:
            self._outbox.acknowledge(number)
            if self._outbox.deletable >= DELETE_AT_COUNT:
                self._save()

    def tidy(self) -> None:
        """A bounded step of upkeep: retry a failed write, thin, or delete what was delivered."""
        with self._mutex:
            idle = time.monotonic() - self._tried_at > DELETE_AFTER_S
            due = self._write_problem or not self._writable or (idle and self._outbox.deletable)
            try:
                if due or self._is_large():
                    self._save(thinnings=10)
            except sqlite3.Error as error:
                self._survive(error)

    def close(self) -> None:
        with self._mutex:
            self._tried_at = -RETRY_S
            self._save()
            self._release()

    def _open(self) -> None:
        try:
            try:
                self._connect()
            except (OSError, sqlite3.Error) as error:
                no_room = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
                if schema.is_damage(error) or (isinstance(error, OSError) and not no_room):
                    raise
                self._survive(error)
            if self._db:
                self._recall(self._db)
        except (OSError, sqlite3.Error) as error:
            if not schema.is_damage(error):
                cause = schema.explain(error, self._path)
                raise InputError(
                    f"{self._path.parent}: the state cannot be kept here ({cause}). Let "
                    "this user write to the folder and its files, or choose another `state_dir`"
                ) from None
            self._survive(error)

    def _connect(self) -> None:
        """Open the database for writing. Where that fails, leave it open for reading if it can."""
        folder = self._path.parent
        if self._folder_lock is None:
            folder.mkdir(parents=True, exist_ok=True)
            self._folder_lock = take_lock(folder)
            schema.require_permission(self._path)
        self._disconnect()
        try:
            self._db, self._writable = schema.open_for_writing(self._path), True
        except sqlite3.Error as error:
            if not schema.is_damage(error):
                self._db = schema.open_for_reading(self._path)
            raise

    def _recall(self, db: sqlite3.Connection) -> None:
        try:
            self._journal.recall(db)
        finally:
            self._outbox.recall(db)
        for (dropped,) in db.execute("SELECT value FROM facts WHERE name = 'dropped'"):
            self._outbox.dropped = dropped
        if self._path.stat().st_size <= CHECKED_AT_START_BYTES:
            [(verdict,)] = db.execute("PRAGMA quick_check(1)")
            if verdict != "ok":
                raise sqlite3.DatabaseError(verdict.splitlines()[-1])

    def _post(self, messages: list[Outgoing]) -> None:
        for message in messages:
            self._outbox.add(message)
            self._sync_due |= message.event
        self._save(thinnings=1 + 4 * len(self._journal.rows) // history.ROWS_PER_THINNING)
        self._journal.bound_memory()
        self._outbox.bound_memory()
        if self._outbox.backlog <= len(messages):
            self._shedding = False

    def _save(self, thinnings: int = 0) -> None:
        if self._closed or (self._write_problem and time.monotonic() - self._tried_at < RETRY_S):
            return
        for _ in range(2):  # the second time, into a fresh file
            self._tried_at = time.monotonic()
            try:
                if not self._writable:
                    self._connect()
                self._write(thinnings)
                return
            except (OSError, sqlite3.Error, StateInUse) as error:
                if not self._survive(error):
                    return

    def _write(self, thinnings: int) -> None:
        db, dropped = self._db, self._outbox.dropped
        assert db is not None
        db.execute(f"PRAGMA synchronous = {'FULL' if self._sync_due else 'NORMAL'}")
        with db, self._outbox.saving(db, self.settings.outbox_bytes):
            self._journal.write(db, self.settings.max_size // BYTES_PER_LOGGED_EVENT)
            for _ in range(thinnings):
                if not (self._is_large() and history.thin(db)):
                    break
            db.commit()
        self._journal.mark_saved()
        if self._write_problem:
            log.info("%s can be written again; what was held in memory is stored", self._path)
        self._sync_due, self._write_problem = False, None
        if self._outbox.dropped > dropped and not self._shedding:
            self._shedding = True
            log.warning(
                "the outbox is full, so the oldest telemetry is dropped; alarms and actions are "
                "kept. Restore the broker, or raise `storage.outbox_size`"
            )

    def _is_large(self) -> bool:
        if self._db is None:
            return False
        pages: int = self._db.execute("PRAGMA page_count").fetchone()[0]
        free: int = self._db.execute("PRAGMA freelist_count").fetchone()[0]
        return (pages - free) * schema.PAGE_BYTES > THIN_ABOVE * self.settings.max_size

    def _survive(self, error: Exception) -> bool:
        """Report a failure, and get ready for the next try. True if a fresh file may now work."""
        self._journal.forget_ids()
        if schema.is_damage(error):
            try:
                self._replace_damaged(error)
                return True
            except OSError as failure:
                error = failure
        problem = f"{self._path} cannot be written: {schema.explain(error, self._path)}"
        if problem != self._write_problem:
            log.error(
                "%s. Monitoring and alarms go on from memory, and are stored once the disk takes "
                "them. Free some space, or check the disk",
                problem,
            )
        self._write_problem = problem
        return False

    def _replace_damaged(self, error: Exception) -> None:
        self._outbox.rescue(self._db)
        self._journal.mark_lost()
        try:
            if self._files_set_aside == MOST_SET_ASIDE:
                raise OSError("each new database becomes corrupt")
            aside = schema.set_aside(self._path)
            self._files_set_aside += 1
        finally:
            self._disconnect()
        self._damage = f"the database was corrupt ({error}) and is set aside as {aside}"
        log.error(
            "%s. Monitoring goes on in a new one, with the state of %d assets and %d waiting "
            "messages rescued. Check the disk and the power supply",
            self._damage,
            len(self._journal.states),
            self._outbox.backlog,
        )

    def _disconnect(self) -> None:
        if self._db:
            self._db.close()
        self._db, self._writable = None, False

    def _release(self) -> None:
        self._disconnect()
        if self._folder_lock is not None:
            os.close(self._folder_lock)
        self._folder_lock, self._closed = None, True
