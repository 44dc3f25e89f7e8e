"""The judge behind `notice/change`: is the machine unlike its past?

A score is a mean residual over its spread. Those over a few readings are summed above a floor (Liu,
Zhang and Mei 2019), so that many small shifts count as well as one large one. A score over a day
counts by itself, and so does a mean that has reached the alarm's limit.
"""

import math
from typing import NamedTuple

import numpy as np

from wearwatch.behaviour.knowledge import LEARNING, SETTLED
from wearwatch.behaviour.model import FROM_DUTY, Model
from wearwatch.behaviour.spread import DAY, FEW_READINGS, Allowances
from wearwatch.behaviour.tolerance import LEAST_FALL
from wearwatch.behaviour.watchlist import Watchlist
from wearwatch.core.arrays import Array

RAISE_AT, CLEAR_AT = 16.0, 8.0  # squared scores, above the floor
FLOOR, FEATURES_AT_FLOOR = 2.0, 10
NEW_LEADER = 1.5  # how much a feature must outscore the one that was told
SUMMED, BY_DAY, BY_LIMIT = 0, 1, 2  # the rows of the scores
_MEANS = np.array([FEW_READINGS, DAY, FEW_READINGS])


class Gains(NamedTuple):
    """What turns means into scores, by row, expectation and feature. 0 is not judged."""

    rises: Array
    falls: Array  # negative


class Shift(NamedTuple):
    feature: int
    expectation: int  # that it shows in most


def gains_of(watchlist: Watchlist, model: Model, allowed: Allowances, phases: Array) -> Gains:
    at_raise = math.sqrt(RAISE_AT + FLOOR)
    # In the first week, only what would later be an alarm counts.
    is_settled = phases == SETTLED
    is_judged = np.array([is_settled, is_settled & ~model.is_duty, phases > LEARNING])
    is_judged &= watchlist.is_temperature | ~model.is_duty
    rises = is_judged[:, None] / np.array([*allowed.spreads, allowed.limits / at_raise])
    least_fall = LEAST_FALL * model.margins * watchlist.is_temperature + 1e-30
    return Gains(rises, -np.minimum(rises, at_raise / least_fall) * ~watchlist.is_vibration)


def judge_change(means: Array, gains: Gains, *, stands: bool, told: int | None) -> list[Shift]:
    """The features behind a notice, the leading one first; none where no notice is due."""
    means = means.take(_MEANS, axis=0)
    scores = np.square(np.maximum(means * gains.rises, means * gains.falls))
    # Chance adds up with the number of features, so the floor rises with it.
    floor = FLOOR + 2 * math.log(max(scores.shape[-1] / FEATURES_AT_FLOOR, 1))
    if not np.count_nonzero(scores > min(floor, FLOOR + CLEAR_AT)):
        return []
    if not stands:  # a day's mean raises nothing once its cause has gone
        scores[BY_DAY] *= means[SUMMED] * means[BY_DAY] > np.square(means[BY_DAY]) / 2
    summed = np.maximum(scores[SUMMED].max(axis=0) - floor, 0).sum()
    if max(summed, scores[BY_DAY:].max() - FLOOR) <= (CLEAR_AT if stands else RAISE_AT):
        return []

    # A small fall raises nothing, but it may be why its twin seems to have risen.
    shown = np.where(scores > 0, np.square(means * gains.rises), 0).max(axis=0)
    ranks = shown.sum(axis=0)
    if told is not None:
        ranks[told] *= NEW_LEADER
    leader, *others = np.argsort(-ranks, kind="stable").tolist()
    # One part's departure shows in all that are expected from it, but not against their duty.
    others = [n for n in others if ranks[n] > ranks[leader] / 10 and shown[FROM_DUTY, n] > FLOOR]
    return [Shift(at, int(shown[:, at].argmax())) for at in (leader, *others)]
