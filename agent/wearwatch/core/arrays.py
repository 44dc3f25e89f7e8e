"""NumPy arrays, and how they are kept in stored state."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]


def clip(values: Array, most: Array | float) -> Array:
    """To `most` either way. On small arrays, `np.clip` takes several times as long."""
    return np.minimum(np.maximum(values, -most), most)


def column_means(values: Array) -> Array:
    """Of each column's cells that are not NaN; 0 where there is none."""
    means: Array = np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)
    return means


def pack_array(array: object) -> object:
    """For msgspec's `enc_hook`."""
    if isinstance(array, np.generic):
        return array.item()
    if not isinstance(array, np.ndarray):
        raise NotImplementedError(type(array))
    return array.dtype.str, array.shape, array.tobytes()


def unpack_array(_: type, packed: Any) -> Any:
    """For msgspec's `dec_hook`."""
    if isinstance(packed, np.ndarray):
        return packed
    dtype, shape, data = packed
    return np.frombuffer(data, dtype).reshape(shape).copy()
