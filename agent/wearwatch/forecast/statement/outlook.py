"""What is said of a prediction, given what was said before."""

import msgspec
import numpy as np
from msgspec.structs import replace

from wearwatch.core.arrays import Array
from wearwatch.forecast.estimation.onset import LEAST_READINGS
from wearwatch.forecast.prediction.predictor import MOST_ENDLESS, Prediction

_MOST_ENDLESS_TO_START = 0.1
_SURELY_REACHED = 0.95
_DOUBTS_TO_WITHDRAW = 4
_LONGEST_HIGH = 10  # times the estimate
_WIDTH_MEMORY = 0.15  # of the history or the life left, whichever is less


class Outlook(msgspec.Struct, frozen=True):
    """What the last review found."""

    wearing: bool = False
    ends: tuple[float, float, float] | None = None  # the age at failure: low, estimate and high
    open_ended: bool = False  # the true upper bound is beyond the high one, or there is none
    short_of_level: bool = False  # whatever single readings say, the trend has not failed
    doubts: int = 0  # reviews in a row that saw no clear trend
    curve: tuple[float, float] | None = None  # the trend's level and pace
    lives: int = 0  # the known ones that `ends` rests on
    age: float = 0.0  # at which `ends` were found
    roughness: float = 1.0  # how far the readings have been from following any curve


def stated(last: Outlook, prediction: Prediction | None, wearing: bool, ages: Array) -> Outlook:
    """`ages` are those of the trace's bins."""
    most_endless = MOST_ENDLESS if last.ends else _MOST_ENDLESS_TO_START
    if prediction is None or prediction.endless > most_endless:
        if wearing and last.ends and not last.lives and last.doubts < _DOUBTS_TO_WITHDRAW - 1:
            return replace(last, doubts=last.doubts + 1)
        return Outlook(wearing=wearing and last.wearing)
    left, now, spacing = prediction.left, float(ages[-1]), np.diff(ages[-LEAST_READINGS:]).mean()
    if prediction.reached > _SURELY_REACHED and not prediction.lives:
        # The curve is at the level already, and only the readings have yet to confirm it.
        left = spacing * np.array([0, 1, LEAST_READINGS])
    elif prediction.span and last.ends and now + left[1] > last.ends[0]:  # else it is news
        left = _calmed(left, last, now, prediction.span)
    low, estimate, high = left.tolist()
    # A failure shows only at the next reading.
    shown_high = max(min(high, _LONGEST_HIGH * estimate), estimate + float(spacing))
    return Outlook(
        wearing=wearing,
        ends=(now + low, now + estimate, now + shown_high),
        open_ended=high > _LONGEST_HIGH * estimate > 0,
        short_of_level=prediction.reached < 1 / 2,
        curve=prediction.curve,
        lives=prediction.lives,
        age=now,
        roughness=prediction.roughness,
    )


def _calmed(left: Array, last: Outlook, now: float, span: float) -> Array:
    """Rival curves swap places from one reading to the next, and a due date should not follow."""
    earlier = np.clip(np.array(last.ends) - now, left / 3, left * 3)
    estimate = np.sqrt(left[1] * earlier[1])
    before = np.array(last.ends) - last.age
    if min(before[0], left[0]) <= 0:
        return np.asarray(np.sqrt(left * earlier))
    kept = np.exp((last.age - now) / (_WIDTH_MEMORY * min(span, before[1])))
    return np.asarray(estimate * (before / before[1]) ** kept * (left / left[1]) ** (1 - kept))
