"""Any bytes after a MAT file's header, or in place of one, give signals or an InputError."""

import io
from contextlib import suppress
from pathlib import Path

import numpy as np

from fuzz.arrays import check_arrays
from wearwatch.core.errors import InputError
from wearwatch.readers.filetypes.mat import parse_mat

WORDS = ["fs", "dt", "time", "Unit", "Name", "Data"]
HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1"


def seeds():
    from scipy.io import savemat

    tone = np.sin(np.arange(8.0))
    structs = np.array([("a", tone, "g"), ("b", tone, "V")], "O,O,O")
    structs.dtype.names = "Name", "Data", "Unit"
    for variables, options in [
        ({"x": tone, "fs": 100}, {"format": "4"}),
        ({"m": np.ones((4, 2), "i2"), "s": {"x": tone, "dt": 0.01}}, {}),
        ({"t": np.arange(8) / 100, "y": structs, "c": np.array([tone, "a"], object)}, {}),
        ({"x": tone}, {"do_compression": True}),
    ]:
        savemat(file := io.BytesIO(), variables, **options)
        yield file.getvalue()[0 if "format" in options else len(HEADER) :]


def check(data):
    with suppress(InputError):
        check_arrays(parse_mat(Path("fuzzed.mat"), data if 0 in data[:2] else HEADER + data))
