"""A model's interval around an estimate, from a table that held-out units calibrated."""

import msgspec
import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.models.checks import require, require_shape


class Intervals(msgspec.Struct, frozen=True, kw_only=True):
    confidences: Array  # rising
    estimates: Array  # rising, from 0 to the model's cap
    lows: Array  # confidence × estimate
    highs: Array
    note: str | None = None

    def __post_init__(self) -> None:
        for name, axis in (("confidences", self.confidences), ("estimates", self.estimates)):
            require(axis.ndim == 1 < axis.size and all(np.diff(axis) > 0), f"`{name}` must rise")
        shape = (self.confidences.size, self.estimates.size)
        require_shape(shape, lows=self.lows, highs=self.highs)

    def around(self, estimates: Array, confidence: float) -> tuple[Array, Array]:
        """Between two tabulated confidences, the wider interval is taken."""
        level = int(np.searchsorted(self.confidences[:-1], confidence - 1e-9))
        lows = np.interp(estimates, self.estimates, self.lows[level])
        highs = np.interp(estimates, self.estimates, self.highs[level])
        return np.maximum(np.minimum(lows, estimates), 0.0), np.maximum(highs, estimates)
