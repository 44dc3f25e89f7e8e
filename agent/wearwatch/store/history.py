"""Each life's rows: how they are packed, and how they are thinned to make room.

A row's id is its life's id, then its number within the life, so a life lies together on disk and
needs no index. Feature names and units are stored once, as a layout.
"""

import math
import sqlite3
from collections.abc import Mapping
from typing import NamedTuple

import msgspec

from wearwatch.core.circumstances import Circumstances
from wearwatch.core.findings import HealthState
from wearwatch.store.records import ClosedLife, Cut, HistoryRow

ROWS_PER_LIFE = 1 << 36
ROWS_PER_THINNING = 500
FEWEST_ROWS = 64  # a life with no more than this is left alone
SPARED_STRIDE = 256  # beyond it, next to nothing is left of the other rows
MOST_TRIES = 32  # a step goes on past rows that are spared


class _Body(msgspec.Struct, array_like=True):
    window: int
    time: float
    age: float
    state: HealthState
    indicator: float | None
    rul: tuple[float, float, float] | None
    values: list[float | None]
    circumstances: Circumstances | None = None


_BODY = msgspec.msgpack.Decoder(_Body)


def unpack_row(life: int, features: Mapping[str, str], packed: bytes) -> HistoryRow:
    body = _BODY.decode(packed)
    return HistoryRow(
        life=life,
        window=body.window,
        time=body.time,
        age=body.age,
        state=body.state,
        indicator=body.indicator,
        rul=body.rul,
        features=dict(zip(features, body.values, strict=False)),
        circumstances=body.circumstances,
    )


class Extent(NamedTuple):
    """Where a life's rows lie, and how far they have been thinned."""

    first_id: int
    written: int
    kept: int
    stride: int  # of the rows numbered below `thinned_to`, every stride-th is left
    thinned_to: int


def extents(db: sqlite3.Connection, life_id: int | None = None) -> list[Extent]:
    """Of one life, or of all."""
    query = f"""
        SELECT id * {ROWS_PER_LIFE}, removed, stride, thinned_to, coalesce((
            SELECT max(id) % {ROWS_PER_LIFE} + 1 FROM history
            WHERE id >= lives.id * {ROWS_PER_LIFE} AND id < (lives.id + 1) * {ROWS_PER_LIFE}
        ), 0) FROM lives WHERE id BETWEEN ? AND ?
    """
    found = db.execute(query, (life_id or 0, life_id or math.inf))
    return [
        Extent(first_id, written, written - removed, stride, thinned_to)
        for first_id, removed, stride, thinned_to, written in found
    ]


def thin(db: sqlite3.Connection) -> bool:
    """One bounded step on the life with the most rows. False where nothing is left to thin.

    The newest quarter of its rows stays whole. The rest keeps every 2nd, then every 4th and so
    on, evenly from the first row, so the life's trend and its end both survive. The rows that
    were learned from are spared until only they are left, and are then thinned in the same way.
    """
    for _ in range(MOST_TRIES):
        life = max(extents(db), key=lambda extent: extent.kept, default=None)
        if life is None or life.kept <= FEWEST_ROWS:
            return False
        if _thin_next_rows(db, life) > ROWS_PER_THINNING // 8:
            break
    return True


def _thin_next_rows(db: sqlite3.Connection, life: Extent) -> int:
    """Gives how many it removed."""
    stride, start, end = life.stride, life.thinned_to, life.written - life.kept // 4
    if end - start < life.kept // 8:
        stride, start = 2 * stride, 0
    rows = db.execute(
        "SELECT id, layout, body FROM history WHERE id >= ? AND id < ? ORDER BY id LIMIT ?",
        (life.first_id + start, life.first_id + end, ROWS_PER_THINNING),
    ).fetchall()
    if len(rows) == ROWS_PER_THINNING:
        end = rows[-1][0] - life.first_id + 1
    spared_stride = max(stride // SPARED_STRIDE, 1)
    kept = [
        row
        for row in rows
        if row[0] % stride == 0 or (row[0] % spared_stride == 0 and _was_learned_from(row[2]))
    ]
    if len(kept) < len(rows):
        # Deleting only the others would leave half-empty pages, and free none.
        ids = life.first_id + start, life.first_id + end
        db.execute("DELETE FROM history WHERE id >= ? AND id < ?", ids)
        db.executemany("INSERT INTO history VALUES (?, ?, ?)", kept)
    db.execute(
        "UPDATE lives SET stride = ?, thinned_to = ?, removed = removed + ? WHERE id = ?",
        (stride, end, len(rows) - len(kept), life.first_id // ROWS_PER_LIFE),
    )
    return len(rows) - len(kept)


def _was_learned_from(packed: bytes) -> bool:
    try:
        circumstances = _BODY.decode(packed).circumstances
    except msgspec.DecodeError:
        return False
    return circumstances is not None and circumstances.is_sampled


class HistoryWriter:
    """Appends rows. It remembers ids, so a rollback or a change of units needs a new one."""

    def __init__(self, units_by_asset: Mapping[str, Mapping[str, str]]) -> None:
        self._units_by_asset = units_by_asset
        self._next_ids: dict[tuple[str, int], int] = {}
        self._layouts: dict[str, tuple[list[str], int]] = {}

    def append(self, db: sqlite3.Connection, asset: str, row: HistoryRow) -> None:
        if (row_id := self._next_ids.get((asset, row.life))) is None:
            [life] = extents(db, life_id(db, asset, row.life))
            row_id = life.first_id + life.written
        values = list(row.features.values())
        body = _Body(
            row.window,
            row.time,
            row.age,
            row.state,
            row.indicator,
            row.rul,
            values,
            row.circumstances,
        )
        layout = self._layout(db, asset, list(row.features))
        packed = msgspec.msgpack.encode(body)
        db.execute("INSERT INTO history VALUES (?, ?, ?)", (row_id, layout, packed))
        self._next_ids[asset, row.life] = row_id + 1

    def _layout(self, db: sqlite3.Connection, asset: str, names: list[str]) -> int:
        if asset not in self._layouts or self._layouts[asset][0] != names:
            units = self._units_by_asset.get(asset, {})
            packed = msgspec.json.encode({name: units.get(name, "") for name in names})
            self._layouts[asset] = names, layout_id(db, packed)
        return self._layouts[asset][1]


def close_life(db: sqlite3.Connection, asset: str, closed: ClosedLife) -> None:
    """Closing a life again corrects its record."""
    key = life_id(db, asset, closed.life)
    record = msgspec.json.encode(msgspec.structs.replace(closed, cut=None))
    db.execute("UPDATE lives SET closed = ? WHERE id = ?", (record, key))
    if closed.cut:
        _hand_over(db, key, life_id(db, asset, closed.life + 1), closed.cut)


def _hand_over(db: sqlite3.Connection, old_id: int, new_id: int, cut: Cut) -> None:
    def younger(packed: bytes) -> bytes:
        body = _BODY.decode(packed)
        body.age = max(body.age - cut.age, 0.0)
        return msgspec.msgpack.encode(body)

    [old] = extents(db, old_id)
    start = cut.row
    if old.kept < old.written:  # thinning keeps the multiples of the stride
        start -= start % old.stride
    db.create_function("younger", 1, younger)
    moved = db.execute(
        "UPDATE history SET id = id + ?, body = younger(body) WHERE id >= ? AND id < ?",
        (
            new_id * ROWS_PER_LIFE - old.first_id - start,
            old.first_id + cut.row,
            old.first_id + old.written,
        ),
    ).rowcount
    [left] = extents(db, old_id)
    update = "UPDATE lives SET stride = ?, thinned_to = ?, removed = ? WHERE id = ?"
    db.execute(
        update,
        (old.stride, min(old.thinned_to, left.written), left.written - old.kept + moved, old_id),
    )
    stride = old.stride if moved < old.written - cut.row else 2
    db.execute(
        update, (stride, max(old.thinned_to - start, 0), old.written - start - moved, new_id)
    )


def layout_id(db: sqlite3.Connection, feature_units: bytes) -> int:
    db.execute("INSERT OR IGNORE INTO layouts (feature_units) VALUES (?)", (feature_units,))
    found = db.execute("SELECT id FROM layouts WHERE feature_units = ?", (feature_units,))
    return int(found.fetchone()[0])


def life_id(db: sqlite3.Connection, asset: str, life: int) -> int:
    db.execute("INSERT OR IGNORE INTO lives (asset, life) VALUES (?, ?)", (asset, life))
    found = db.execute("SELECT id FROM lives WHERE asset = ? AND life = ?", (asset, life))
    return int(found.fetchone()[0])
