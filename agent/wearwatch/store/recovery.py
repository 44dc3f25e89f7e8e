"""Brings the lives that a damaged database still gives into the one that replaced it.

`.recover` of the `sqlite3` shell is no way to: Debian 12 builds that shell without what it needs.
"""

import math
import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from wearwatch.core.errors import InputError
from wearwatch.store import schema
from wearwatch.store.history import ROWS_PER_LIFE, extents, layout_id, life_id, unpack_row
from wearwatch.store.lock import take_lock
from wearwatch.store.reader import StoreReader
from wearwatch.store.records import ClosedLife

MOST_ROWS_A_QUERY = 500
SEPARATE_NAME = "{}.recovered"
_NOTHING = "{}: nothing can be read from it ({}). Name a backup instead"


class Unreadable(InputError):
    """The damage has reached the pages that say what the others hold."""


class Recovered(NamedTuple):
    asset: str
    life: int
    rows: int  # that were added


class _Life(NamedTuple):
    id: int
    asset: str
    life: int
    closed: bytes | None


class _Row(NamedTuple):
    number: int  # within its life
    window: int
    time: float
    feature_units: bytes
    body: bytes


class _Damaged:
    """It is only read, and any of its pages may be garbage."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        db.execute("PRAGMA writable_schema = ON")  # or a file that was cut short is refused whole
        db.execute("SELECT 1 FROM lives, layouts, history WHERE 0")
        self._layouts = {}
        for key, feature_units in self._scan("feature_units FROM layouts"):
            with suppress(msgspec.DecodeError, TypeError, UnicodeDecodeError):
                msgspec.json.decode(feature_units, type=dict[str, str])
                self._layouts[key] = feature_units

    def lives(self) -> Iterator[_Life]:
        for row in self._scan("asset, life, closed FROM lives"):
            with suppress(msgspec.DecodeError, UnicodeDecodeError):
                life = msgspec.convert(row, _Life)
                if life.closed is not None:
                    msgspec.json.decode(life.closed, type=ClosedLife)
                yield life

    def rows(self, life: _Life) -> Iterator[_Row]:
        first_id = life.id * ROWS_PER_LIFE
        for key, layout, body in self._scan("layout, body FROM history", first_id):
            with suppress(msgspec.DecodeError, KeyError, TypeError, UnicodeDecodeError):
                row = unpack_row(life.life, {}, body)
                yield _Row(key - first_id, row.window, row.time, self._layouts[layout], body)

    def _scan(self, columns: str, start: int = 0) -> Iterator[Any]:
        """Rows by their id, with ever longer jumps over those that cannot be read."""
        query = f"SELECT id, {columns} WHERE id >= ? AND id < ? ORDER BY id LIMIT ?"
        end, most, jump = start + ROWS_PER_LIFE, 1, 1
        while start < end:
            try:
                rows = self._db.execute(query, (start, end, most)).fetchall()
                if not rows:
                    return
                for row in rows:
                    if not start <= row[0] < end:
                        raise sqlite3.DatabaseError("the ids are out of order")
                    start = row[0] + 1
                    yield row
                most, jump = min(2 * most, MOST_ROWS_A_QUERY), 1
            except sqlite3.DatabaseError:
                if most == 1:
                    start, jump = start + jump, jump + jump // 4 + 1
                most = 1


def recover(state_dir: Path, damaged_path: Path) -> list[Recovered]:
    """Rows that the database has already are left alone, so this may be repeated."""
    path = state_dir / schema.FILE_NAME
    if not path.exists():
        raise InputError(f"{state_dir} holds no database. Run the daemon once, and stop it")
    with ExitStack() as stack:
        stack.callback(os.close, take_lock(state_dir))
        try:
            uri = f"{damaged_path.absolute().as_uri()}?mode=ro"
            damaged = _Damaged(stack.enter_context(closing(sqlite3.connect(uri, uri=True))))
        except (sqlite3.Error, UnicodeDecodeError) as error:
            raise Unreadable(_NOTHING.format(damaged_path, error)) from None
        if not (lives := list(damaged.lives())):
            raise Unreadable(_NOTHING.format(damaged_path, "it lists no life"))
        try:
            db = stack.enter_context(closing(schema.open_for_writing(path)))
            reader = stack.enter_context(StoreReader(state_dir))
            names: dict[str, str] = {}
            recovered = []
            for life in lives:
                if life.asset not in names:
                    names[life.asset] = _name_for(life, next(damaged.rows(life), None), reader)
                with db:
                    added = _merge(db, life._replace(asset=names[life.asset]), damaged.rows(life))
                recovered.append(Recovered(names[life.asset], life.life, added))
        except sqlite3.Error as error:
            raise InputError(
                f"{path} cannot be written: {schema.explain(error, path)}. Mend that, and try again"
            ) from None
    return recovered


def _name_for(oldest: _Life, first: _Row | None, reader: StoreReader) -> str:
    """An asset whose state was lost too counts from life 1 again, so its old lives stay apart."""
    since, _ = next(reader.life_rows(oldest.asset, 1), (None, None))
    if since and since.window == 1:
        went_on = first is not None and (first.window, first.time) == (1, since.time)
    else:
        health = reader.health(oldest.asset)
        went_on = bool(since or (health and health.window))
    return oldest.asset if went_on else SEPARATE_NAME.format(oldest.asset)


def _merge(db: sqlite3.Connection, life: _Life, rows: Iterator[_Row]) -> int:
    """Put the rows that are older than any in `db` in front of those. Gives how many."""
    present_id = life_id(db, life.asset, life.life)
    db.execute(
        "UPDATE lives SET closed = coalesce(closed, ?) WHERE id = ?", (life.closed, present_id)
    )
    [present] = extents(db, present_id)
    span = (present.first_id, present.first_id + present.written)
    query = "SELECT body FROM history WHERE id >= ? AND id < ? ORDER BY id LIMIT 1"
    oldest = db.execute(query, span).fetchone()
    before_window = unpack_row(life.life, {}, oldest[0]).window if oldest else math.inf
    [(merged_id,)] = db.execute("SELECT max(id) + 1 FROM lives").fetchall()
    first_id, added, written = merged_id * ROWS_PER_LIFE, 0, 0
    for row in rows:
        if row.window < before_window:
            values = (first_id + row.number, layout_id(db, row.feature_units), row.body)
            db.execute("INSERT INTO history VALUES (?, ?, ?)", values)
            added, written = added + 1, row.number + 1
    if not added:
        return 0
    if present.written:
        written += -written % present.stride  # thinning keeps the multiples of the stride
    shift = first_id + written - present.first_id
    db.execute("UPDATE history SET id = id + ? WHERE id >= ? AND id < ?", (shift, *span))
    db.execute(
        "UPDATE lives SET id = ?, stride = 2, thinned_to = 0, removed = removed + ? WHERE id = ?",
        (merged_id, written - added, present_id),
    )
    return added
