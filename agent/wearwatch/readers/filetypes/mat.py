"""Reads the variables of MAT files, of versions 4 to 7.

SciPy's `loadmat` can crash the process on a damaged file, and one such file in a followed folder
would then stop the daemon at every start. The tests compare this reader with it.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from wearwatch.core.errors import InputError
from wearwatch.readers.arrays import Arrays, Variable, channels_of
from wearwatch.readers.text import MAX_FILE_BYTES

HEADER_BYTES = 128
MOST_VARIABLES, DEEPEST_STRUCT, LONGEST_TEXT = 10_000, 8, 200
MI_MATRIX, MI_COMPRESSED = 14, 15
CELL_CLASS, STRUCT_CLASS, TEXT_CLASS, NUMERIC_CLASSES = 1, 2, 4, range(6, 16)
COMPLEX_FLAG = 0x800

_DTYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_CODE_UNITS = {4: "u2", 17: "u2", 18: "u4"}  # other text is in bytes
_VERSION_4_DTYPES = ("f8", "f4", "i4", "i2", "u2", "u1")

Variables = Iterator[tuple[str, Variable]]


def parse_mat(path: Path, data: bytes) -> Arrays:
    """What is in a struct or a cell is named as in MATLAB: `bearing.gs`, `run(2).y`, `c{1}`."""
    variables = _version_4(data) if 0 in data[:4] else _version_5(path, data)
    try:
        return channels_of(path, dict(islice(variables, MOST_VARIABLES)))
    except (ValueError, LookupError, OverflowError, struct.error, zlib.error):
        raise InputError(f"{path}: a damaged or unfinished MAT file. Copy it again") from None


def _version_4(data: bytes) -> Variables:
    order = "<" if int.from_bytes(data[:4], "little") < 1000 else ">"
    at = 0
    while at < len(data):
        kind, rows, columns, is_complex, name_bytes = struct.unpack_from(f"{order}5I", data, at)
        name, at = _name(data[at + 20 : at + 20 + name_bytes]), at + 20 + name_bytes
        array = np.frombuffer(data, order + _VERSION_4_DTYPES[kind // 10 % 10], rows * columns, at)
        at += array.nbytes * (2 if is_complex else 1)
        if kind % 10 == 0 and not is_complex:  # neither text nor sparse
            yield name, array.reshape(columns, rows).T


def _version_5(path: Path, data: bytes) -> Variables:
    order = {b"IM": "<", b"MI": ">"}[data[HEADER_BYTES - 2 : HEADER_BYTES]]
    room = MAX_FILE_BYTES
    for kind, body in _elements(memoryview(data)[HEADER_BYTES:], order):
        if kind == MI_COMPRESSED:
            unpacked = zlib.decompressobj().decompress(body, room + 1)
            if (room := room - len(unpacked)) < 0:
                limit = f"{MAX_FILE_BYTES >> 20} MiB"
                raise InputError(f"{path}: it unpacks to more than the limit of {limit}. Split it")
            ((kind, body),) = islice(_elements(memoryview(unpacked), order), 1)
        if kind != MI_MATRIX:
            raise ValueError(kind)
        yield from _matrix(body, order, "")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each element's type and body."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes are packed into the tag
            kind, size, start, at = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        else:
            start, at = at + 8, at + 8 + size + (0 if kind == MI_COMPRESSED else -size % 8)
        if start + size > len(data):
            raise ValueError(size)
        yield kind, data[start : start + size]


def _matrix(body: memoryview, order: str, name: str, depth: int = 0) -> Variables:
    """An array or a short text, or those in a struct or a cell. Objects are passed over."""
    if not body or depth > DEEPEST_STRUCT:
        return
    elements = _elements(body, order)
    (_, flag_bytes), (_, shape_bytes), (_, own_name) = islice(elements, 3)
    (flags,) = struct.unpack_from(f"{order}I", flag_bytes)
    array_class, name = flags & 0xFF, name or _name(own_name)
    if not name or flags & COMPLEX_FLAG:
        return
    shape = np.frombuffer(shape_bytes[:128], f"{order}i4").tolist()
    if array_class in NUMERIC_CLASSES:
        ((kind, values),) = islice(elements, 1)
        yield name, np.frombuffer(values, order + _DTYPES[kind]).reshape(shape, order="F")
    elif array_class == TEXT_CLASS and 0 < math.prod(shape) == shape[-1] <= LONGEST_TEXT:
        ((kind, values),) = islice(elements, 1)
        if kind in _CODE_UNITS:
            yield name, text_of_codes(np.frombuffer(values, order + _CODE_UNITS[kind]).tolist())
        else:
            yield name, bytes(values).decode("utf-8", "replace")
    elif array_class == CELL_CLASS:
        for number, (_, cell) in enumerate(elements, 1):
            yield from _matrix(cell, order, f"{name}{{{number}}}", depth + 1)
    elif array_class == STRUCT_CLASS:
        (_, width_bytes), (_, padded) = islice(elements, 2)
        (width,) = struct.unpack_from(f"{order}I", width_bytes)
        starts = range(0, len(padded), width or 1)
        for count, (_, field) in enumerate(elements if starts else ()):
            index, at = count // len(starts) + 1, starts[count % len(starts)]
            item = name if math.prod(shape) == 1 else f"{name}({index})"
            yield from _matrix(field, order, f"{item}.{_name(padded[at : at + width])}", depth + 1)


def text_of_codes(codes: list[int]) -> str:
    return "".join(chr(code) if 0 < code < 0xD800 else "" for code in codes)


def _name(padded: bytes | memoryview) -> str:
    return bytes(padded[:LONGEST_TEXT]).partition(b"\0")[0].decode("latin-1")
