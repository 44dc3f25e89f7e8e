"""A life in a few numbers: means of the components over short and long stretches of age.

Each mean weighs a reading by the age that it stands for, so it is the same at any spacing of
the readings: a model trained on thinned history works at a gateway's full rate.
"""

import msgspec
import numpy as np

from wearwatch.core.arrays import Array

# In typical lives. Chosen by cross-validation on the C-MAPSS training units.
BASELINE_SPAN = 0.125
AGE_OFFSET = 0.25
MEMORY_SPANS = np.array([0.025, 0.075, 0.225])
BASELINE, RECENT = 0, 1  # rows of the means
MEANS = len(MEMORY_SPANS) + 2


class Averages(msgspec.Struct):
    first_age: float = 0.0
    age: float = 0.0
    latest: list[float] = []
    means: list[list[float]] = []  # the baseline, the fading memories, and the whole life


def advance(state: Averages, ages: Array, rows: Array, typical_life: float) -> Array:
    """Take in rows, and give the means after each: row × mean × column."""
    if not state.means:
        state.first_age = state.age = float(ages[0])
        state.latest = rows[0].tolist()
        state.means = [state.latest] * MEANS
    elapsed = (np.maximum.accumulate([state.age, *ages]) - state.first_age) / typical_life
    readings = np.concatenate([[state.latest], rows])
    between = (readings[1:] + readings[:-1]) / 2
    means, after = np.array(state.means), np.empty((len(rows), MEANS, rows.shape[1]))
    for row, gain in enumerate(_gains(elapsed[:, None])[:, :, None]):
        means = after[row] = means + gain * (between[row] - means)
    state.age = max(state.age, float(ages.max()))
    state.latest, state.means = rows[-1].tolist(), means.tolist()
    return after


def _gains(elapsed: Array) -> Array:
    """The share of each mean's weight that each step brings."""
    step, now = elapsed[1:] - elapsed[:-1], elapsed[1:]
    early = np.minimum(elapsed, BASELINE_SPAN)
    added = np.hstack([early[1:] - early[:-1], -np.expm1(-step / MEMORY_SPANS), step])
    total = np.hstack([early[1:], -np.expm1(-now / MEMORY_SPANS), now])
    return np.asarray(added / np.maximum(total, np.finfo(np.float64).tiny))


def summary(ages_in_lives: Array, means: Array, knee: float) -> Array:
    """A regression's inputs: the age, the unit's baseline, and how far each mean has left it.

    Distances beyond the `knee` count by their logarithm: the first signs of wear tell the most.
    """
    departures = np.arcsinh((means[:, 1:] - means[:, :1]) / knee).reshape(len(means), -1)
    age = np.log(np.maximum(ages_in_lives, 0) + AGE_OFFSET)
    return np.column_stack([age, means[:, BASELINE], departures])
