"""The curves that wear may follow from its onset."""

from typing import NamedTuple

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.estimation.trace import Bins

# The columns are `Curves.power`, the log of a runaway's growth from onset to failure,
# `Curves.feedback`, and the prior.
SHAPES = np.array([
    (1, 0, 0, 0.15), (2, 0, 0, 0.1), (1, 3, 0, 0.13), (0.7, 0, 0, 0.01), (1.3, 0, 0, 0.05),
    (1.6, 0, 0, 0.06), (2.5, 0, 0, 0.05), (3.1, 0, 0, 0.04), (1, 1, 0, 0.04), (1, 2, 0, 0.1),
    (1, 4.5, 0, 0.1), (1, 1, 1, 0.07), (1, 1.8, 1, 0.1),
])  # fmt: skip
COARSE_SHAPES = SHAPES[:3]


class Curves(NamedTuple):
    """Each rises from 0 at its onset to 1 at present: a power law, an exponential, or a crack."""

    duration: Array  # since onset
    power: Array
    growth: Array  # the factor by which the damage has grown, less 1
    feedback: Array  # the damage's pace goes with its size to the power of 1 + this (Paris's law)

    def means(self, bins: Bins) -> Array:
        """Curve × bin. A bin holds a mean over its width, which Gauss's two points give."""
        duration, power, growth, feedback = np.array(self)[..., None, None]
        ages = bins.ages + np.outer([-1, 1], bins.widths / np.sqrt(12))
        spent = np.clip(1 + ages / duration, 0, 1) * _time_to(growth, feedback)
        rise = np.expm1(-np.log1p(-feedback * spent) / feedback)
        return np.asarray(((rise / growth) ** power).mean(axis=1))

    def time_to_grow(self, factor: Array) -> Array:
        """From now until the rise is `factor` times what it is. Below 1, that lies behind."""
        growth = self.growth * factor ** (1 / self.power)
        spent = _time_to(growth, self.feedback) / _time_to(self.growth, self.feedback)
        return np.asarray(self.duration * (spent - 1))


def _time_to(growth: Array, feedback: Array) -> Array:
    return np.asarray(-np.expm1(-feedback * np.log1p(growth)) / feedback)
