"""The newest messages on disk: those of each transaction in one row, which is used again.

A broker answers within moments, and adding and deleting a row for each message would write several
times its size. So a message gets its own row in `outbox` only if the broker falls behind.
Each batch is compressed against a sample of the first, with which it shares topics and keys.
"""

import sqlite3
from typing import NamedTuple

import msgspec

from wearwatch.messages.topics import Outgoing
from wearwatch.store import frames
from wearwatch.store.schema import has_table

MOST_SLOTS = 32
SAMPLE_SLOT, SAMPLE_BYTES = -1, 8000
BATCHES_PER_SAMPLE = 200  # the first batch may be unlike the rest

Numbered = tuple[int, Outgoing]


class Batch(NamedTuple):
    released: int  # every message up to this number, of any batch, is delivered or in `outbox`
    messages: list[Numbered]


class _Slot(NamedTuple):
    last: int  # the number of the newest message in it
    size_bytes: int


class Slots(NamedTuple):
    """What the table holds. By default, nothing."""

    slots: tuple[_Slot, ...] = ()
    sample: bytes = b""
    written: int = 0


_BATCH = msgspec.msgpack.Decoder(Batch)
_PUT = "INSERT INTO batches VALUES (?, ?) ON CONFLICT (slot) DO UPDATE SET frame = excluded.frame"


def write_batch(db: sqlite3.Connection, table: Slots, batch: Batch) -> Slots | None:
    """Gives what the table then holds; or None, where it must be emptied first."""
    slots, sample, written = table
    free = next((at for at, slot in enumerate(slots) if slot.last <= batch.released), len(slots))
    if free == MOST_SLOTS or written == BATCHES_PER_SAMPLE:
        return None
    packed = msgspec.msgpack.encode(batch)
    if not sample:
        sample = packed[:SAMPLE_BYTES]
        db.execute(_PUT, (SAMPLE_SLOT, frames.pack(sample)))
    last_bytes = slots[free].size_bytes if free < len(slots) else 0
    frame = frames.padded(frames.pack(packed, sample), last_bytes)
    db.execute(_PUT, (free, frame))
    slot = _Slot(batch.messages[-1][0] if batch.messages else 0, len(frame))
    return Slots((*slots[:free], slot, *slots[free + 1 :]), sample, written + 1)


def read_batches(db: sqlite3.Connection, *, past_damage: bool = False) -> Batch:
    """All of them as one, without the messages that are released."""
    found, sample = [], b""
    query = "SELECT slot, frame FROM batches ORDER BY slot"
    for slot, frame in db.execute(query) if has_table(db, "batches") else ():
        try:
            if slot == SAMPLE_SLOT:
                sample = frames.unpack(frame)
            else:
                found.append(_BATCH.decode(frames.unpack(frame, sample)))
        except (sqlite3.DatabaseError, msgspec.DecodeError) as error:
            if not past_damage:
                raise sqlite3.DatabaseError(str(error)) from None
    released = max((batch.released for batch in found), default=0)
    waiting = {n: message for batch in found for n, message in batch.messages if n > released}
    return Batch(released, sorted(waiting.items()))
