"""Each asset's state, stored as what changed in it.

`state_steps` holds a whole state, and then a chain of differences. `states` holds the difference
between the end of that chain and the present, and is overwritten in place by each window. What
changes with every window thus costs one small write, and what changes seldom is written once.
"""

import sqlite3
import zlib
from dataclasses import dataclass

from wearwatch.store import frames
from wearwatch.store.schema import PAGE_BYTES, is_damage

IN_FRAME = -1  # as `checksum`; any other value is the CRC-32 of a whole state, as format 1 wrote it
STEP_COST_BYTES = 4 * PAGE_BYTES  # the pages that a new row changes, beside its own
LONGEST_CHAIN = 3  # times the whole state, in bytes
USUAL_GROWTH = 1.25


@dataclass(slots=True)
class _Chain:
    end: bytes = b""  # the state that its steps add up to
    steps: int = 0
    room_bytes: int = 0  # for more steps
    usual_bytes: float = PAGE_BYTES  # of the difference that a single window makes
    wasted_bytes: float = 0.0  # written beyond that, since the last step
    row_bytes: int = 0


class StateWriter:
    """It remembers what it wrote, so a rollback or a new file needs a new one."""

    def __init__(self) -> None:
        self._chains: dict[str, _Chain] = {}

    def write(
        self, db: sqlite3.Connection, asset: str, state: bytes, updated_at: float | None
    ) -> None:
        chain = self._chains.get(asset) or self._chains.setdefault(asset, _Chain())
        difference = frames.pack(state, chain.end)
        chain.usual_bytes = max(min(chain.usual_bytes, len(difference)), PAGE_BYTES)
        chain.wasted_bytes += max(len(difference) - chain.usual_bytes, 0)
        # The ski-rental rule: take a step once doing without has cost as much as one.
        if not chain.steps or chain.wasted_bytes > STEP_COST_BYTES:
            _take_step(db, asset, chain, state, difference)
            difference = frames.pack(state, state)
        row = frames.padded(difference, chain.row_bytes)
        chain.row_bytes = len(row)
        db.execute(
            "INSERT INTO states VALUES (?, ?, ?, ?) ON CONFLICT (asset) DO UPDATE SET "
            "updated_at = coalesce(excluded.updated_at, updated_at), "
            "checksum = excluded.checksum, state = excluded.state",
            (asset, updated_at, IN_FRAME, row),
        )


def _take_step(
    db: sqlite3.Connection, asset: str, chain: _Chain, state: bytes, frame: bytes
) -> None:
    chain.room_bytes -= len(frame)
    if chain.room_bytes < 0:
        db.execute("DELETE FROM state_steps WHERE asset = ?", (asset,))
        frame = frames.pack(state)
        chain.steps, chain.room_bytes = 0, (LONGEST_CHAIN - 1) * len(frame)
    db.execute("INSERT INTO state_steps VALUES (?, ?, ?)", (asset, chain.steps, frame))
    chain.end, chain.steps, chain.wasted_bytes = state, chain.steps + 1, 0.0
    chain.usual_bytes *= USUAL_GROWTH  # in case every window now changes more


def read_states(db: sqlite3.Connection, into: dict[str, bytes]) -> None:
    """Where some are damaged, it reads the others before it raises."""
    garbled = 0
    for asset, checksum, stored in db.execute("SELECT asset, checksum, state FROM states"):
        try:
            into[asset] = _whole_state(db, asset, checksum, stored)
        except sqlite3.DatabaseError as error:
            if not is_damage(error):
                raise
            garbled += 1
    if garbled:
        raise sqlite3.DatabaseError(f"the checksum is wrong for {garbled} of the assets")


def read_state(db: sqlite3.Connection, asset: str) -> bytes | None:
    db.execute("BEGIN")  # the daemon may take a step between the two queries
    try:
        row = db.execute("SELECT checksum, state FROM states WHERE asset = ?", (asset,)).fetchone()
        return _whole_state(db, asset, *row) if row else None
    finally:
        db.rollback()


def _whole_state(db: sqlite3.Connection, asset: str, checksum: object, stored: object) -> bytes:
    if checksum != IN_FRAME:
        if isinstance(stored, bytes) and zlib.crc32(stored) == checksum:
            return stored
        raise sqlite3.DatabaseError(f"the checksum is wrong for {asset}")
    end = b""
    query = "SELECT frame FROM state_steps WHERE asset = ? ORDER BY step"
    for (frame,) in db.execute(query, (asset,)).fetchall():
        end = frames.unpack(frame, end)
    return frames.unpack(stored, end)
