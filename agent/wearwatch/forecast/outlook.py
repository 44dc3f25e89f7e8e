"""One review of an asset's trace: is it wearing, and if so how long has it left?"""

from typing import NamedTuple, Self

import msgspec
import numpy as np
from msgspec.structs import replace

from wearwatch.forecast.averaging import averaged_lives
from wearwatch.forecast.curves import acceleration_lives, gebraeel_lives
from wearwatch.forecast.draws import ENDLESS
from wearwatch.forecast.onset import LEAST_READINGS, find_ramp
from wearwatch.forecast.regression import line_design, regress
from wearwatch.forecast.settings import Direction, RulSettings
from wearwatch.forecast.shapes import AUTO_FOR_VIBRATION, FAMILIES
from wearwatch.forecast.trace import Array, Bins

_STRENGTH_TO_STAY = 0.4  # of what onset needs
_MOST_ENDLESS_TO_START = 0.1  # the share of draws that never reach the failure level
_MOST_ENDLESS_TO_STAY = 0.3
_DOUBTS_TO_WITHDRAW = 4
_LEAST_BINS = 12
_LONGEST_HIGH = 10  # times the estimate
_RAMPS_OF_HISTORY = 2.5  # enough of the healthy past to know its level and its noise


class Scale(NamedTuple):
    """Turns values into progress, which rises from 0 when new to 1 at the failure level."""

    new: float
    distance: float

    @classmethod
    def between(cls, new: float, fails_at: float, direction: Direction | None) -> Self:
        side = {"above": 1, "below": -1, None: -1 if fails_at < new else 1}[direction]
        if (fails_at - new) * side > 0:
            return cls(new, fails_at - new)
        distance = side * (abs(fails_at - new) or abs(fails_at) or 1.0)  # it began as failed
        return cls(fails_at - distance, distance)

    def progress(self, value: float) -> float:
        return (value - self.new) / self.distance


class Outlook(msgspec.Struct, frozen=True):
    """What the last review found."""

    wearing: bool = False
    ends: tuple[float, float, float] | None = None  # the age at failure: low, estimate and high
    open_ended: bool = False  # the true upper bound is beyond the high one, or there is none
    short_of_level: bool = False  # whatever single readings say, the trend has not failed
    doubts: int = 0  # reviews in a row that saw no clear trend
    curve: tuple[float, float] | None = None  # the trend's level and pace


class Reviewer:
    def __init__(self, settings: RulSettings, of_vibration: bool) -> None:
        self._settings = settings
        self._family = FAMILIES.get(settings.method) if settings.asymptote is None else None
        if settings.method == "auto" and of_vibration:
            self._family = AUTO_FOR_VIBRATION
        if settings.method == "rolling_svr":
            from wearwatch.forecast.rolling_svr import svr_lives

            self._svr_lives = svr_lives

    def review(
        self, last: Outlook, bins: Bins, rolling: Array, scale: Scale, started: bool
    ) -> Outlook:
        """`rolling` holds the SVR's ages and values. `started` counts where no onset is awaited."""
        bins = bins.rescaled(*scale)
        ramp = find_ramp(bins) if self._settings.wait_for_onset else None
        if ramp and ramp.strength < (_STRENGTH_TO_STAY if last.wearing else 1):
            ramp = None
        if self._settings.wait_for_onset and self._settings.start_on is None:
            started = ramp is not None
        if not started:
            return Outlook()
        stalled = ramp is not None and ramp.stalled
        lives = ENDLESS if stalled else self._lives(bins, ramp.first if ramp else 0, rolling, scale)
        most_endless = _MOST_ENDLESS_TO_STAY if last.ends else _MOST_ENDLESS_TO_START
        if np.isinf(lives).mean() <= most_endless:
            recent = bins.since(len(bins.ages) // 3)
            fit = regress(line_design(recent.ages - recent.ages[-1]), recent.values, recent.counts)
            level, pace = (fit.coefficients.mean * scale.distance).tolist()
            return replace(self._summary(lives, bins.ages, last), curve=(scale.new + level, pace))
        if last.ends and last.doubts < _DOUBTS_TO_WITHDRAW - 1:
            return replace(last, doubts=last.doubts + 1)
        return Outlook(wearing=last.wearing)

    def _summary(self, lives: Array, ages: Array, last: Outlook) -> Outlook:
        now, ahead = ages[-1], np.sort(lives[lives > 0])
        spacing = (now - ages[-LEAST_READINGS]) / (LEAST_READINGS - 1)
        if len(ahead) < len(lives) / 20 or np.isinf(ahead[len(ahead) // 2]):
            # The curve is at the level already, and only the readings have yet to confirm it.
            left = spacing * np.array([0, 1, LEAST_READINGS])
            return Outlook(True, tuple((now + left).tolist()))
        tail = (1 - self._settings.confidence) / 2
        left = ahead[(len(ahead) * np.array([tail, 0.5, 1 - tail])).astype(int)]
        open_ended = bool(left[2] > _LONGEST_HIGH * left[1])
        left = np.minimum(left, _LONGEST_HIGH * left[1])
        if self._family and last.ends and now + left[1] > last.ends[0]:
            # Rival curves swap places from one reading to the next. Bad news is never held back.
            earlier = np.clip(np.array(last.ends) - now, left / 3, left * 3)
            left = np.sqrt(left * earlier)
        left[2] = max(left[2], left[1] + spacing)  # a failure shows only at the next reading
        return Outlook(True, tuple((now + left).tolist()), open_ended, len(ahead) > len(lives) / 2)

    def _lives(self, bins: Bins, onset: int, rolling: Array, scale: Scale) -> Array:
        """Draws of the remaining life: 0 where the level is reached, infinite where never."""
        method, now = self._settings.method, bins.ages[-1]
        if method == "rolling_svr":
            ages, values = rolling[0], (rolling[1] - scale.new) / scale.distance
            if len(ages) < LEAST_READINGS or (span := now - ages[0]) <= 0:
                return ENDLESS
            return np.asarray(span * self._svr_lives((ages - now) / span, values))
        if method != "constant_acceleration":  # the others find their own start
            start = now - _RAMPS_OF_HISTORY * (now - bins.ages[onset])
            onset = int(np.searchsorted(bins.ages, start))
        bins = bins.since(max(min(onset, len(bins.ages) - _LEAST_BINS), 0))
        if (span := now - bins.ages[0]) <= 0:
            return ENDLESS
        bins = bins._replace(ages=(bins.ages - now) / span)
        if self._family:
            lives = averaged_lives(bins, self._family)
        elif self._settings.asymptote is None:
            lives = acceleration_lives(bins)
        else:
            asymptote = scale.progress(self._settings.asymptote)
            lives = gebraeel_lives(bins, asymptote, restart=self._settings.wait_for_onset)
        return np.asarray(span * lives)
