"""What age alone says about remaining life."""

from collections.abc import Sequence

import numpy as np

from wearwatch.models.estimators import AgeOnly
from wearwatch.training.data.histories import Life

AGES_TABULATED = 100


def fit_age_only(lives: Sequence[Life], cap: float) -> AgeOnly:
    """The mean capped remaining life under the Kaplan-Meier estimate of the fleet's lives.

    A unit replaced early hands its share on to those that outlived it, and is never a failure.
    """
    ordered = sorted(lives, key=lambda life: (life.length, not life.failed))
    lengths = np.array([life.length for life in ordered])
    hazard = np.array([life.failed for life in ordered]) / np.arange(len(ordered), 0, -1)
    hazard[-1] = 1.0  # nothing is known beyond the longest record
    shares = -np.diff(np.cumprod(1 - hazard), prepend=1.0)
    ages = np.linspace(0, lengths[-1], AGES_TABULATED)
    left = lengths - ages[:, None]
    alive = shares * (left >= 0)
    remaining = (alive * left.clip(0, cap)).sum(axis=1) / alive.sum(axis=1)
    return AgeOnly(ages=ages, remaining_lives=remaining)
