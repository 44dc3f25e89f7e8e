"""Reads the numeric variables of MAT files, of versions 4 to 7.

SciPy's `loadmat` can crash the process on a damaged file, and one such file in a followed folder
would then stop the daemon at every start. The tests compare this reader with it.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearwatch.core.errors import InputError
from wearwatch.readers.arrays import Arrays, channels_of
from wearwatch.readers.text import MAX_FILE_BYTES

HEADER_BYTES = 128
MOST_VARIABLES, DEEPEST_STRUCT = 10_000, 8
MI_MATRIX, MI_COMPRESSED = 14, 15
STRUCT_CLASS, NUMERIC_CLASSES, COMPLEX_FLAG = 2, range(6, 16), 0x800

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
_VERSION_4_DTYPES = ("f8", "f4", "i4", "i2", "u2", "u1")

Variables = Iterator[tuple[str, NDArray[Any]]]


def parse_mat(path: Path, data: bytes) -> Arrays:
    """A struct's fields are named as in MATLAB: `bearing.gs`."""
    if data.startswith(b"MATLAB 7.3") or data[512:516] == b"\x89HDF":
        raise InputError(
            f"{path}: a MAT file of version 7.3 (HDF5), which is not read. "
            "In MATLAB, save it again with: save(filename, '-v7')"
        )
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


def _matrix(body: memoryview, order: str, name: str) -> Variables:
    """A numeric array, or those in a struct. Text, cells and objects are passed over."""
    if not body:
        return
    elements = _elements(body, order)
    (_, flag_bytes), (_, shape_bytes), (_, own_name) = islice(elements, 3)
    (flags,) = struct.unpack_from(f"{order}I", flag_bytes)
    array_class, name = flags & 0xFF, name or _name(own_name)
    if not name or flags & COMPLEX_FLAG or array_class not in (STRUCT_CLASS, *NUMERIC_CLASSES):
        return
    shape = np.frombuffer(shape_bytes[:128], f"{order}i4").tolist()
    if array_class != STRUCT_CLASS:
        ((kind, values),) = islice(elements, 1)
        yield name, np.frombuffer(values, order + _DTYPES[kind]).reshape(shape, order="F")
    elif math.prod(shape) == 1 and name.count(".") < DEEPEST_STRUCT:
        (_, width_bytes), (_, names) = islice(elements, 2)
        (width,) = struct.unpack_from(f"{order}I", width_bytes)
        for at, (_, field) in zip(range(0, len(names), width or 1), elements, strict=False):
            yield from _matrix(field, order, f"{name}.{_name(names[at : at + width])}")


def _name(padded: bytes | memoryview) -> str:
    return bytes(padded).partition(b"\0")[0].decode("latin-1")
