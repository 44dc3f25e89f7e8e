"""Reads WAV files. The standard library's reader takes neither float nor extensible ones."""

import struct
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearwatch.core.errors import InputError
from wearwatch.readers.arrays import Arrays, Series, check_length

PCM, IEEE_FLOAT, EXTENSIBLE = 0x0001, 0x0003, 0xFFFE
# A recorder that writes to a pipe cannot know the length, and claims about 2 or 4 GiB.
UNKNOWN_LENGTH = 0x7FFF0000
MOST_CHUNKS = 1000

_FORMAT = struct.Struct("<HHIIH")  # coding, channels, frames/s, bytes/s, bytes per frame
_SUBFORMAT_AT = 24


def parse_wav(path: Path, data: bytes) -> Arrays:
    """Channels "1", "2", ..., with integers scaled to ±1."""
    chunks = {name: (body, size) for name, body, size in islice(_chunks(data), MOST_CHUNKS)}
    header, _ = chunks.get(b"fmt ", (memoryview(b""), 0))
    body, size = chunks.get(b"data", (memoryview(b""), 0))
    damaged = InputError(f"{path}: a damaged or unfinished WAV file. Copy or record it again")
    if len(header) < _FORMAT.size or len(body) < size < UNKNOWN_LENGTH:
        raise damaged
    coding, channels, sample_rate_hz, _, frame_bytes = _FORMAT.unpack_from(header)
    if coding == EXTENSIBLE:
        coding = int.from_bytes(header[_SUBFORMAT_AT : _SUBFORMAT_AT + 2], "little")
    if not (channels and sample_rate_hz and 0 < frame_bytes <= len(body)) or frame_bytes % channels:
        raise damaged
    width, frames = frame_bytes // channels, len(body) // frame_bytes
    if width not in {PCM: (1, 2, 3, 4), IEEE_FLOAT: (4, 8)}.get(coding, ()):
        raise InputError(
            f"{path}: a compressed WAV file (coding {coding}, {8 * width} bits). Save it as PCM"
        )
    check_length(path, frames)
    body = body[: frames * frame_bytes]
    samples = _scaled(body, width) if coding == PCM else np.frombuffer(body, f"<f{width}")
    # Floats beyond ±1 are in a physical unit, and say nothing of the recorder's range.
    in_range = coding == PCM or bool(samples.min() >= -1 and samples.max() <= 1)
    by_channel = enumerate(samples.reshape(frames, channels).T, 1)
    series = [Series(str(number), array, float(sample_rate_hz)) for number, array in by_channel]
    return Arrays(path, series, 1.0 if in_range else None)


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview, int]]:
    """Each chunk's name, the part of its body that is there, and the size that it claims."""
    at = 12
    while at + 8 <= len(data):
        name, size = struct.unpack_from("<4sI", data, at)
        yield name, memoryview(data)[at + 8 : at + 8 + size], size
        at += 8 + size + size % 2


def _scaled(body: memoryview, width: int) -> NDArray[Any]:
    raw = np.frombuffer(body, np.uint8)
    if width == 1:
        return (raw - np.float32(128)) / np.float32(128)
    if width == 3:
        padded = np.zeros((len(raw) // 3, 4), np.uint8)
        padded[:, 1:] = raw.reshape(-1, 3)
        raw, width = padded.ravel(), 4
    return np.asarray(raw.view(f"<i{width}") / 2.0 ** (8 * width - 1))
