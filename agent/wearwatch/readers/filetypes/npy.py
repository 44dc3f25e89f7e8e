"""Reads NumPy's NPY files."""

import io
import math
import warnings
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from wearwatch.core.errors import InputError
from wearwatch.readers.arrays import Arrays, channels_of


def parse_npy(path: Path, data: bytes) -> Arrays:
    """The header is read apart, so that no pickle runs and no claimed size is allocated."""
    stream = io.BytesIO(data)
    try:
        old = npy.read_magic(stream) == (1, 0)
        with warnings.catch_warnings(action="ignore"):
            header = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
        shape, fortran_order, dtype = header
        if dtype.hasobject:
            raise InputError(
                f"{path}: it holds pickled Python objects, which could run code and are never "
                "loaded. Save a numeric array: numpy.save(path, numpy.asarray(data, float))"
            )
        flat = np.frombuffer(data, dtype, math.prod(shape), stream.tell())
        array = flat.reshape(shape, order="F" if fortran_order else "C")
    except InputError:
        raise
    except Exception as error:  # the header is Python source, with that many ways to be wrong
        raise InputError(
            f"{path}: a damaged or unfinished NPY file ({error}). Copy it again"
        ) from None
    fields = {name: array[name] for name in dtype.names} if dtype.names else {"": array}
    return channels_of(path, fields)
