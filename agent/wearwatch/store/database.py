"""The store: one transaction per batch of windows, and no stop for a full or damaged disk."""

import errno
import logging
import os
import sqlite3
import threading
import time
from collections.abc import Callable, Collection
from pathlib import Path

from wearwatch.core.errors import InputError
from wearwatch.messages.topics import Outgoing
from wearwatch.store import files, history, schema
from wearwatch.store.batches import Numbered
from wearwatch.store.journal import Journal
from wearwatch.store.lock import StateInUse, take_lock
from wearwatch.store.outbox import Outbox
from wearwatch.store.records import AssetInfo, Change
from wearwatch.store.renaming import Moves, Renamings, land_captures, lift_captures
from wearwatch.store.settings import StorageSettings

__all__ = ["StateInUse", "StorageSettings", "Store"]

log = logging.getLogger(__name__)

THIN_ABOVE = 0.9  # of `max_size`
BYTES_PER_LOGGED_EVENT = 8000  # of `max_size`, which gives the event log about a tenth
CHECKED_AT_START_BYTES = 20_000_000  # a larger file would delay the start; its damage is met later
RETRY_S = 3.0
# Delivered messages are deleted with the next window. Alone, that is worth a write only by now:
DELETE_AFTER_S, DELETE_AT_COUNT = 60.0, 500
MOST_SET_ASIDE = 5  # in one run; a disk that damages every new file would fill up with them
STEPS_PER_PROGRESS = 20_000  # of SQLite's virtual machine


class Store:
    """The daemon's side of the database. It may be used from several threads."""

    def __init__(
        self,
        state_dir: Path,
        settings: StorageSettings,
        on_progress: Callable[[], None] | None = None,
    ) -> None:
        """`on_progress` is called now and then in long work, such as moving a year of rows."""
        self._on_progress = on_progress
        self.settings = settings  # may be replaced while running
        self._path = state_dir / schema.FILE_NAME
        self._mutex = threading.Lock()
        self._journal, self._outbox = Journal(), Outbox()
        self._folder_lock: int | None = None
        self._db: sqlite3.Connection | None = None
        self._opened: files.Inodes = {}
        self._page_bytes = schema.PAGE_BYTES
        self._syncing: bool | None = None
        self._writable = self._closing = self._closed = self._sync_due = self._shedding = False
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
        """Why nothing can be written now; or else what befell the file in this run."""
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

    @property
    def described(self) -> list[AssetInfo]:
        """The assets of the last `describe`, in this run or the one before."""
        return self._journal.assets

    def note_problems(self, problems: tuple[str, ...]) -> None:
        with self._mutex:
            self._journal.note("problems", problems)
            self._save()

    @property
    def renamings(self) -> Renamings:
        return self._journal.renamings

    def rename(self, moves: Moves, settled: dict[str, str], changes: list[Change]) -> None:
        """Give all that is stored to the new names, in one transaction with the changes."""
        state_dir, before = self._path.parent, self.renamings
        land_captures(state_dir, before.count)  # those that a kill left in transit
        if (after := Renamings(before.count + bool(moves), settled)) == before:
            return
        lift_captures(state_dir, moves, after.count)
        with self._mutex:
            self._journal.rename(moves, after)
            self._sync_due = True
            self._commit(changes)
        land_captures(state_dir, after.count)

    def assets_with_state(self) -> Collection[str]:
        return self._journal.states.keys()

    def load(self, asset: str) -> bytes | None:
        return self._journal.states.get(asset)

    def commit(self, changes: list[Change]) -> None:
        """Store the changes whole. While the disk takes nothing, they go on from memory."""
        with self._mutex:
            self._commit(changes)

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
            due = not self._writable or (idle and self._outbox.has_unsaved_answers)
            try:
                if due or self._write_problem or files.gone(self._opened) or self._is_large():
                    self._save(thinnings=10, checking_files=True)
            except (OSError, sqlite3.Error) as error:
                self._survive(error)

    def close(self) -> None:
        with self._mutex:
            self._tried_at, self._closing = -RETRY_S, True
            self._save(checking_files=True)
            self._release()

    def _open(self) -> None:
        try:
            try:
                deleted = files.was_deleted(self._path)
                self._connect()
                if deleted:
                    self._report(
                        "the database was deleted, so every asset starts afresh",
                        "If that was not meant, stop the service and restore a backup",
                    )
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
        self._lock_folder()
        self._disconnect()
        try:
            self._db, self._writable = schema.open_for_writing(self._path), True
            self._db.set_progress_handler(self._on_progress, STEPS_PER_PROGRESS)
        except sqlite3.Error as error:
            if not schema.is_damage(error):
                self._db = schema.open_for_reading(self._path)
            raise
        finally:
            self._opened = files.inodes(self._path, with_log=self._writable) if self._db else {}
        self._page_bytes = schema.page_bytes(self._db)
        files.mark_created(self._path)

    def _lock_folder(self) -> None:
        folder = self._path.parent
        if self._folder_lock is None or not files.holds_folder(self._folder_lock, folder):
            folder.mkdir(parents=True, exist_ok=True)
            earlier, self._folder_lock = self._folder_lock, take_lock(folder)
            if earlier is not None:
                os.close(earlier)
            schema.require_permission(self._path)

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

    def _commit(self, changes: list[Change]) -> None:
        for change in changes:
            self._journal.add(change)
            self._sync_due |= change.closed is not None
        self._post([message for change in changes for message in change.messages])

    def _post(self, messages: list[Outgoing]) -> None:
        for message in messages:
            self._outbox.add(message)
            self._sync_due |= message.event
        self._save(thinnings=1 + 4 * len(self._journal.rows) // history.ROWS_PER_THINNING)
        self._journal.bound_memory()
        self._outbox.bound_memory()
        if self._outbox.backlog <= len(messages):
            self._shedding = False

    def _save(self, thinnings: int = 0, *, checking_files: bool = False) -> None:
        if self._closed or (self._write_problem and time.monotonic() - self._tried_at < RETRY_S):
            return
        for _ in range(2):  # the second time, into a fresh file
            self._tried_at = time.monotonic()
            try:
                if (checking_files or not self._writable) and files.gone(self._opened):
                    self._put_back()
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
        if self._syncing != self._sync_due:
            db.execute(f"PRAGMA synchronous = {'FULL' if self._sync_due else 'NORMAL'}")
            self._syncing = self._sync_due
        with db, self._outbox.saving(db, self.settings.outbox_bytes, last=self._closing):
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
        most_pages = THIN_ABOVE * self.settings.max_size / self._page_bytes
        pages: int = self._db.execute("PRAGMA page_count").fetchone()[0]
        if pages > most_pages:
            pages -= self._db.execute("PRAGMA freelist_count").fetchone()[0]
        return pages > most_pages

    def _survive(self, error: Exception) -> bool:
        """Report a failure, and get ready for the next try. True if a fresh file may now work."""
        self._journal.forget_written()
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
            aside = files.set_aside(self._path, "corrupt")
            self._files_set_aside += 1
        finally:
            self._disconnect()
        self._report(
            f"the database was corrupt ({error}) and is set aside as {aside}",
            f"Monitoring goes on in a new one, with the state of {len(self._journal.states)} "
            f"assets and {self._outbox.backlog} waiting messages rescued. Check the disk and the "
            "power supply; `wearwatch recover` brings back the history",
        )

    def _put_back(self) -> None:
        """The open connection still sees all of a deleted database, so nothing need be lost."""
        assert self._db is not None
        self._lock_folder()
        found = "was deleted"
        if self._path in files.gone(self._opened) and self._path.exists():
            found = f"was replaced (by what is now {files.set_aside(self._path, 'replaced')})"
        elif self._path.exists():
            found = "lost its log"
        try:
            copy, outcome = files.write_copy(self._db, self._path), "is written again, whole"
        except sqlite3.Error:
            if self._path.exists():
                raise
            copy, outcome = None, "its history is lost"
            self._outbox.rescue(self._db)
            self._journal.mark_lost()
        self._disconnect()
        self._journal.forget_written()
        files.remove_log(self._path)
        if copy:
            copy.replace(self._path)
        self._report(
            f"the database {found} while in use, and {outcome}",
            "Stop the service before you delete or restore its files",
        )

    def _report(self, damage: str, advice: str) -> None:
        self._damage = damage
        log.error("%s: %s. %s", self._path.parent, damage, advice)

    def _disconnect(self) -> None:
        if self._db:
            self._db.close()
        self._db, self._writable, self._syncing, self._opened = None, False, None, {}

    def _release(self) -> None:
        self._disconnect()
        if self._folder_lock is not None:
            os.close(self._folder_lock)
        self._folder_lock, self._closed = None, True
