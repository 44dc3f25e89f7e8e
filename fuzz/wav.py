"""Any bytes after a WAV file's signature give signals or an InputError."""

import struct
from contextlib import suppress
from pathlib import Path

from fuzz.arrays import check_arrays
from wearwatch.core.errors import InputError
from wearwatch.readers.filetypes.wav import parse_wav

WORDS = ["fmt ", "data", "LIST"]


def seeds():
    for coding, width in [(1, 1), (1, 2), (1, 3), (3, 4), (3, 8), (0xFFFE, 4)]:
        layout = struct.pack("<HHIIHH", coding, 2, 8000, 0, 2 * width, 8 * width)
        layout += bytes(8) + b"\1\0"
        chunks = {b"fmt ": layout, b"data": bytes(range(48))}.items()
        yield b"".join(name + struct.pack("<I", len(body)) + body for name, body in chunks)


def check(data):
    with suppress(InputError):
        check_arrays(parse_wav(Path("fuzzed.wav"), b"RIFF\0\0\0\0WAVE" + data))
