"""What age alone says about remaining life."""

from collections.abc import Sequence

import numpy as np

from wearwatch.forecast.experience.weibull import Weibull
from wearwatch.models.estimators import AgeOnly
from wearwatch.training.data.histories import Life

# In the longest life. The table goes on beyond it, for the units that outlive the fleet.
AGES_TABULATED = np.append(np.linspace(0, 1.25, 101), np.geomspace(1.3, 5, 12))


def fit_age_only(lives: Sequence[Life], cap: float) -> AgeOnly:
    """The mean capped remaining life under a Weibull fit. A unit replaced early is censored."""
    lengths = np.array([life.length for life in lives])
    law = Weibull.fit(lengths, np.array([life.failed for life in lives]))
    ages = law.longest * AGES_TABULATED
    return AgeOnly(ages=ages, remaining_lives=law.mean_remaining(ages, cap))
