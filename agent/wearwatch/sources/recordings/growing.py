"""Reads the whole lines that a logger has added to a table, at a cost that ignores its size."""

import codecs
import os
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import msgspec

from wearwatch.readers.cells import is_value
from wearwatch.readers.columns import ColumnName
from wearwatch.readers.filetypes.detect import is_written_whole
from wearwatch.readers.format import TableFormat
from wearwatch.readers.layout import NoRows, detect_layout
from wearwatch.readers.table import Table, read_table
from wearwatch.readers.text import encoding_of, lines_of, opened

HEAD_BYTES = 2**16  # holds the titles, the header and the first rows
CHUNK_BYTES = 2**22  # bounds the memory that catching up takes
CHECKED_BYTES = 256


class Mark(msgspec.Struct, frozen=True):
    """The start of a line, and enough to notice that the file was rotated or rewritten."""

    offset: int = 0
    line: int = 1
    checksum: int = 0  # of the bytes just before


@dataclass(frozen=True, slots=True)
class Added:
    table: Table  # it notes bad rows instead of raising
    start: Mark  # the top of the file, if the given mark no longer fits it
    end: Mark
    more_follows: bool


def read_added(
    path: Path, mark: Mark, format: TableFormat, wanted: Sequence[ColumnName] = ()
) -> Added | None:
    """The rows after `mark`, or None until there is a whole new line."""
    with opened(path) as file:
        head = file.read(HEAD_BYTES)
        if is_written_whole(head):
            status = os.fstat(file.fileno())
            end = Mark(status.st_size, checksum=zlib.crc32(str(status.st_mtime_ns).encode()))
            if end == mark:
                return None
            return Added(read_table(path, format, wanted).tolerant(), Mark(), end, False)
        if _checksum(file, mark.offset) != mark.checksum:
            mark = Mark()
        encoding = encoding_of(path, head, format.encoding)
        file.seek(mark.offset)
        chunk = file.read(CHUNK_BYTES)
        data = _whole_lines(chunk, encoding)
        if not data:
            return None
        checksum = _checksum(file, mark.offset + len(data))
    try:
        layout = detect_layout(path, lines_of(path, _whole_lines(head, encoding), encoding), format)
    except NoRows:
        return None
    if not any(is_value(cell) for row in layout.sample for cell in row):
        return None  # only titles and a header so far
    lines = lines_of(path, data, encoding)
    above = max(0, layout.first_line + 1 - mark.line)
    table = Table.of_lines(path, layout, format, lines[above:], mark.line + above, problems={})
    end = Mark(mark.offset + len(data), mark.line + len(lines) - 1, checksum)
    return Added(table, mark, end, more_follows=len(chunk) == CHUNK_BYTES)


def _checksum(file: BinaryIO, offset: int) -> int:
    start = file.seek(max(0, offset - CHECKED_BYTES))
    return zlib.crc32(file.read(offset - start))


def _whole_lines(data: bytes, encoding: str | None) -> bytes:
    """Up to the last line ending."""
    encoder = codecs.getincrementalencoder(encoding or "utf-8")()
    encoder.encode("")  # some begin with a byte-order mark
    for ending in (encoder.encode("\n"), encoder.encode("\r")):
        at = data.rfind(ending)
        while at > 0 and at % len(ending):  # the halves of two UTF-16 characters
            at = data.rfind(ending, 0, at + len(ending) - 1)
        if at >= 0:
            return data[: at + len(ending)]
    return b""
