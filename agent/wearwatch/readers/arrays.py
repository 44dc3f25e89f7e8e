"""The channels of a binary file, and the reader of NPY files."""

import io
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from wearwatch.core.errors import InputError
from wearwatch.core.window import MAX_WINDOW_SAMPLES

MOST_CHANNELS = 1024
_RATE_NAMES = frozenset({"fs", "sr", "samplerate", "samplingrate", "samplingfrequency"})
_REAL_KINDS = "fiub"


@dataclass(frozen=True, slots=True)
class Arrays:
    """Offers the part of `Table` that a waveform needs."""

    path: Path
    names: list[str]
    arrays: list[NDArray[Any]]
    sample_rate_hz: float | None = None
    full_scale: float | None = None

    def numbers(self, column: int) -> NDArray[np.float64]:
        check_length(self.path, len(self.arrays[column]))
        with np.errstate(invalid="ignore", over="ignore"):
            values = self.arrays[column].astype(np.float64)
        values[np.isinf(values)] = np.nan
        return values


def check_length(path: Path, samples: int) -> None:
    if samples > MAX_WINDOW_SAMPLES:
        raise InputError(
            f"{path}: {samples:,} samples, over the limit of {MAX_WINDOW_SAMPLES:,} in a window. "
            "Split it"
        )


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


def channels_of(path: Path, variables: Mapping[str, NDArray[Any]]) -> Arrays:
    """A matrix gives a channel for each index of its shorter side: `data.1`, `data.2`."""
    channels: dict[str, NDArray[Any]] = {}
    sample_rate_hz = None
    for name, variable in variables.items():
        array = np.atleast_1d(variable.squeeze())
        if array.dtype.kind not in _REAL_KINDS or not array.size:
            continue
        if array.ndim == 1:
            channels[name or "1"] = array
        elif array.ndim == 2 and min(array.shape) <= MOST_CHANNELS:
            for number, channel in enumerate(array.T if len(array) >= len(array.T) else array, 1):
                channels[f"{name}.{number}".lstrip(".")] = channel
        is_rate = name.rpartition(".")[2].lower().replace("_", "") in _RATE_NAMES
        if is_rate and array.size == 1 and 0 < array[0] < np.inf:
            sample_rate_hz = float(array[0])
    if not channels:
        raise InputError(
            f"{path}: it holds no samples. Save real numbers, in one or two dimensions"
        )
    return Arrays(path, list(channels), list(channels.values()), sample_rate_hz)
