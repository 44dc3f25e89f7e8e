"""Reads the store from any process or thread, without disturbing the daemon."""

import sqlite3
from bisect import bisect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self, TypeVar

import msgspec

from wearwatch.core.errors import InputError
from wearwatch.messages.payloads import (
    ActionPayload,
    AlarmPayload,
    HealthPayload,
    NoticePayload,
    ReplyPayload,
)
from wearwatch.messages.topics import ROUTES, asset_topic
from wearwatch.store import schema
from wearwatch.store.history import ROWS_PER_THINNING, Extent, extents, unpack_row
from wearwatch.store.lock import is_locked
from wearwatch.store.records import AssetInfo, ClosedLife, HistoryRow
from wearwatch.store.renaming import Renamings
from wearwatch.store.states import read_state

Event = AlarmPayload | NoticePayload | ActionPayload | ReplyPayload
Decoded = TypeVar("Decoded")
Retained = TypeVar("Retained", HealthPayload, AlarmPayload, NoticePayload, ActionPayload)

_NEAREST = "SELECT id, layout, body FROM history WHERE id BETWEEN ? AND ? ORDER BY id {} LIMIT 1"
_EVENT_TYPES: dict[str, type[Event]] = {
    "alarm": AlarmPayload,
    "notice": NoticePayload,
    "action": ActionPayload,
    "reply": ReplyPayload,
}


class StoreReader:
    """Where nothing has been stored yet, every answer is empty. Damage raises InputError."""

    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / schema.FILE_NAME
        with self._reading():
            self._db = schema.open_for_reading(self._path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._db:
            self._db.close()

    def daemon_running(self) -> bool:
        return is_locked(self._path.parent)

    def gateway(self) -> str | None:
        gateway: str | None = self._value("SELECT value FROM facts WHERE name = 'gateway'")
        return gateway

    def assets(self) -> list[AssetInfo]:
        """Those that the daemon last ran with."""
        packed = self._value("SELECT value FROM facts WHERE name = 'assets'")
        return self._decode(packed, list[AssetInfo]) if packed else []

    def problems(self) -> list[str]:
        """The parts that did not work when the daemon last ran."""
        packed = self._value("SELECT value FROM facts WHERE name = 'problems'")
        return self._decode(packed, list[str]) if packed else []

    def renamings(self) -> Renamings:
        packed = self._value("SELECT value FROM facts WHERE name = 'renamings'")
        return self._decode(packed, Renamings) if packed else Renamings()

    def assets_with_state(self) -> list[str]:
        return [name for (name,) in self._rows("SELECT asset FROM states")]

    def updated_at(self, asset: str) -> float | None:
        """The wall time at which the asset's newest window was stored."""
        time: float | None = self._value("SELECT updated_at FROM states WHERE asset = ?", asset)
        return time

    def state(self, asset: str) -> bytes | None:
        """As the daemon gave it in its last change."""
        with self._reading():
            return read_state(self._db, asset) if self._db else None

    def health(self, asset: str) -> HealthPayload | None:
        return next(iter(self._retained(asset, HealthPayload)), None)

    def alarms(self, asset: str) -> list[AlarmPayload]:
        """The latest payload of each alarm, cleared ones too."""
        return self._retained(asset, AlarmPayload)

    def notices(self, asset: str) -> list[NoticePayload]:
        return self._retained(asset, NoticePayload)

    def actions(self, asset: str) -> list[ActionPayload]:
        return self._retained(asset, ActionPayload)

    def events(
        self, asset: str, limit: int, kinds: Sequence[str] = tuple(_EVENT_TYPES)
    ) -> list[Event]:
        """Newest first."""
        query = (
            "SELECT kind, payload FROM events WHERE asset = ? AND "
            f"kind IN ({', '.join('?' * len(kinds))}) ORDER BY id DESC LIMIT ?"
        )
        found = self._rows(query, asset, *kinds, limit)
        return [self._decode(payload, _EVENT_TYPES[kind]) for kind, payload in found]

    def closed_lives(self, asset: str) -> list[ClosedLife]:
        query = "SELECT closed FROM lives WHERE asset = ? AND closed IS NOT NULL ORDER BY life"
        return [self._decode(closed, ClosedLife) for (closed,) in self._rows(query, asset)]

    def assets_with_lives(self) -> list[str]:
        """All that have any history, also those that have left the config."""
        return [name for (name,) in self._rows("SELECT DISTINCT asset FROM lives ORDER BY asset")]

    def history(
        self, asset: str, life: int | None = None, most: int | None = 600
    ) -> list[HistoryRow]:
        """Up to `most` rows spread evenly over a life (the current one), ending with the newest."""
        if life is None:
            query = "SELECT max(life + (closed IS NOT NULL)) FROM lives WHERE asset = ?"
            life = self._value(query, asset) or 0
        extent = self._extent(asset, life)
        if most is None or extent.kept <= most:
            return [row for row, _ in self.life_rows(asset, life)]
        last = extent.written - 1
        ids = [extent.first_id + last - last * back // max(most - 1, 1) for back in range(most)]
        query = _NEAREST.format("DESC")
        found = {row for near in ids for row in self._rows(query, extent.first_id, near)}
        return [row for row, _ in self._unpack(life, sorted(found))]

    def life_rows(self, asset: str, life: int) -> Iterator[tuple[HistoryRow, dict[str, str]]]:
        """Every stored row of a life, in bounded memory, each with the units of its features."""
        extent = self._extent(asset, life)
        start, end = extent.first_id, extent.first_id + extent.written
        query = "SELECT id, layout, body FROM history WHERE id >= ? AND id < ? ORDER BY id LIMIT ?"
        while rows := self._rows(query, start, end, ROWS_PER_THINNING):
            yield from self._unpack(life, rows)
            start = rows[-1][0] + 1

    def rows_around(
        self, asset: str, life: int, is_later: Callable[[HistoryRow], bool]
    ) -> tuple[HistoryRow | None, int, HistoryRow | None]:
        """The last row before a moment, a number that parts it from the next, and that next row."""
        extent = self._extent(asset, life)

        def nearest(number: int, order: str = "ASC") -> HistoryRow | None:
            first, last = (number, extent.written) if order == "ASC" else (0, number)
            found = self._rows(
                _NEAREST.format(order), extent.first_id + first, extent.first_id + last
            )
            return self._unpack(life, found)[0][0] if found else None

        cut = bisect(
            range(extent.written), False, key=lambda n: not (row := nearest(n)) or is_later(row)
        )
        return nearest(cut - 1, "DESC"), cut, nearest(cut)

    def _unpack(
        self, life: int, rows: Sequence[tuple[int, int, bytes]]
    ) -> list[tuple[HistoryRow, dict[str, str]]]:
        query = "SELECT feature_units FROM layouts WHERE id = ?"
        units = {
            layout: self._decode(self._value(query, layout) or b"", dict[str, str])
            for layout in {layout for _, layout, _ in rows}
        }
        with self._reading():
            return [(unpack_row(life, units[key], body), units[key]) for _, key, body in rows]

    def _extent(self, asset: str, life: int) -> Extent:
        life_id = self._value("SELECT id FROM lives WHERE asset = ? AND life = ?", asset, life)
        with self._reading():
            return extents(self._db, life_id)[0] if self._db and life_id else Extent(0, 0, 0, 0, 0)

    def _retained(self, asset: str, kind: type[Retained]) -> list[Retained]:
        prefix = asset_topic(self.gateway() or "", asset, ROUTES[kind].leaf.format(name=""))
        query = "SELECT payload FROM retained WHERE topic >= ? AND topic < ? ORDER BY topic"
        found = self._rows(query, prefix, prefix + chr(0x10FFFF))
        return [self._decode(payload, kind) for (payload,) in found]

    def _decode(self, packed: bytes, kind: type[Decoded]) -> Decoded:
        with self._reading():
            return msgspec.json.decode(packed, type=kind)

    def _rows(self, query: str, *parameters: object) -> list[Any]:
        with self._reading():
            return self._db.execute(query, parameters).fetchall() if self._db else []

    def _value(self, query: str, *parameters: object) -> Any:
        return next((value for (value,) in self._rows(query, *parameters)), None)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, msgspec.DecodeError, UnicodeDecodeError, PermissionError) as error:
            raise InputError(
                f"{self._path} cannot be read ({error}). Run this as a user who may read it; "
                "if it is corrupt, move it away while the daemon is stopped, and later give it to "
                "`wearwatch recover`"
            ) from None
