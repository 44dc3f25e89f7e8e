"""Compressed, checksummed blobs, and the padding that lets SQLite overwrite one where it lies.

A frame is its length in four bytes, then Zstandard data, then any padding.
"""

import math
import sqlite3
import sys

from wearwatch.store.schema import PAGE_BYTES

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

LENGTH_BYTES = 4
SHORTEST_BASE_BYTES = 8  # Zstandard takes no shorter dictionary
# Of a row's first page, which it shares with the page's header and its own other columns.
FIRST_PAGE_BYTES = PAGE_BYTES - 100
NEXT_PAGE_BYTES = PAGE_BYTES - 4
LEAST_WINDOW_LOG = 17
BYTES_A_SLOT_LOG = 3  # Zstandard indexes only this much of a base for each slot of its hash table


def _options(reach_bytes: int) -> dict[int, int]:
    """Left to itself, level 1 finds matches in no more than the last 128 kB of a base."""
    window_log = max(reach_bytes.bit_length(), LEAST_WINDOW_LOG)
    return {
        zstd.CompressionParameter.compression_level: 1,
        zstd.CompressionParameter.checksum_flag: 1,
        zstd.CompressionParameter.window_log: window_log,
        zstd.CompressionParameter.hash_log: window_log - BYTES_A_SLOT_LOG,
    }


def _prefix(base: bytes) -> tuple[zstd.ZstdDict, int] | None:
    return zstd.ZstdDict(base, is_raw=True).as_prefix if len(base) >= SHORTEST_BASE_BYTES else None


def pack(data: bytes, base: bytes = b"") -> bytes:
    """Whatever `data` shares with `base`, at any offset, takes next to no room."""
    packed = zstd.compress(data, options=_options(len(base) + len(data)), zstd_dict=_prefix(base))
    return len(packed).to_bytes(LENGTH_BYTES) + packed


def unpack(frame: object, base: bytes = b"") -> bytes:
    if not isinstance(frame, bytes):
        raise sqlite3.DatabaseError("a stored value is garbled")
    end = LENGTH_BYTES + int.from_bytes(frame[:LENGTH_BYTES])
    try:
        return zstd.decompress(frame[LENGTH_BYTES:end], zstd_dict=_prefix(base))
    except zstd.ZstdError as error:
        raise sqlite3.DatabaseError(f"a stored value is garbled: {error}") from None


def padded(frame: bytes, last_bytes: int) -> bytes:
    """As long as the frame that it replaces, unless that is too short or far too long.

    Of a row that keeps its length, SQLite writes only the pages that differ. Any other length
    also costs the pages that list free space.
    """
    more_pages = math.ceil((len(frame) - FIRST_PAGE_BYTES) / NEXT_PAGE_BYTES)
    needed_bytes = FIRST_PAGE_BYTES + more_pages * NEXT_PAGE_BYTES
    fits = needed_bytes <= last_bytes <= 5 * needed_bytes
    return frame.ljust(last_bytes if fits else needed_bytes, b"\0")
