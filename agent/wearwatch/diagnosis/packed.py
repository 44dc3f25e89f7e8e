"""Positive numbers at a byte each, for spectra that are part of an asset's stored state."""

import functools
import math

import msgspec
import numpy as np

from wearwatch.core.window import Samples

STEPS = 255
TINY = 1e-300


class Packed(msgspec.Struct, frozen=True, array_like=True):
    """Each value is exp(step × (top − its byte)). What lies lower than that reaches is raised."""

    step: float = 1.0
    top: int = 0
    below: bytes = b""

    @classmethod
    def of(cls, values: Samples, step: float) -> "Packed":
        """`step` is the share by which neighbouring levels differ."""
        steps = np.rint(np.log(np.maximum(values, TINY, dtype=np.float64)) / step)
        top = steps.item(steps.argmax())
        if not math.isfinite(top):
            return cls(step, 0, bytes([STEPS]) * steps.size)
        return cls(step, int(top), np.minimum(top - steps, STEPS).astype(np.uint8).tobytes())

    @property
    def values(self) -> Samples:
        return _by_byte(self.step, self.top).take(np.frombuffer(self.below, np.uint8))

    def towards(self, values: Samples, weight: float, step: float) -> "Packed":
        """One step of a running average. The first takes the values as they are."""
        if not self.below:
            return Packed.of(values, step)
        return Packed.of((1 - weight) * self.values + weight * values.ravel(), step)


@functools.lru_cache(maxsize=256)
def _by_byte(step: float, top: int) -> Samples:
    return np.exp(np.arange(STEPS + 1) * -step + top * step)
