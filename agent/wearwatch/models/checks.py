"""Checks that a model's parts fit together. The file reader adds the place in the file."""

from wearwatch.core.arrays import Array


def require(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(what)


def require_shape(shape: tuple[int, ...], **arrays: Array) -> None:
    for name, array in arrays.items():
        require(array.shape == shape, f"`{name}` has shape {array.shape}, not {shape}")
