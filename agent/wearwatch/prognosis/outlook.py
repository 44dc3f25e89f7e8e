"""One review of an asset's trace: is it wearing, and if so how long has it left?"""

import math

import msgspec
import numpy as np

from wearwatch.prognosis.averaging import averaged_lives
from wearwatch.prognosis.curves import acceleration_lives, gebraeel_lives
from wearwatch.prognosis.onset import LEAST_READINGS, find_ramp
from wearwatch.prognosis.settings import RulSettings
from wearwatch.prognosis.shapes import FAMILIES
from wearwatch.prognosis.trace import Array, Bins

SVR_READINGS_AHEAD = 6
_STRENGTH_TO_STAY = 0.4  # of what onset needs
_MOST_ENDLESS_TO_START = 0.1  # the share of draws that never reach the failure level
_MOST_ENDLESS_TO_STAY = 0.3
_LONGEST_HIGH = 10  # times the estimate
_RAMPS_OF_HISTORY = 3  # enough of the healthy past to know its level and its noise


class Outlook(msgspec.Struct, frozen=True):
    """What the last review found."""

    wearing: bool = False
    life: tuple[float, float, float] | None = None  # low, estimate and high
    open_ended: bool = False  # the true upper bound is beyond `high`, or there is none
    short_of_level: bool = False  # whatever single readings say, the trend has not failed


class Reviewer:
    """Works in progress: values are 0 for the new asset and 1 at the failure level."""

    def __init__(self, settings: RulSettings, may_end_suddenly: bool) -> None:
        self._settings, self._may_end_suddenly = settings, may_end_suddenly
        if settings.method == "rolling_svr":
            from wearwatch.prognosis.rolling_svr import svr_lives

            self._svr_lives = svr_lives

    def review(
        self, last: Outlook, bins: Bins, latest: Array, asymptote: float | None, started: bool
    ) -> Outlook:
        """`latest` holds the ages and values for the SVR. `started` overrides the onset test."""
        ramp = find_ramp(bins, 1.0)
        strength = ramp.strength if ramp else 0.0
        testing = self._settings.wait_for_onset and not self._settings.start_on
        if not (strength >= (_STRENGTH_TO_STAY if last.wearing else 1) if testing else started):
            return Outlook()
        first = (
            ramp.first
            if ramp and self._settings.wait_for_onset and strength >= _STRENGTH_TO_STAY
            else 0
        )
        lives = self._lives(bins, first, latest, asymptote)
        ahead = np.sort(lives[lives > 0])
        endless = np.isinf(lives).mean()
        if endless > (_MOST_ENDLESS_TO_STAY if last.life else _MOST_ENDLESS_TO_START):
            return Outlook(wearing=last.wearing)
        short_of_level = len(ahead) > len(lives) / 2
        if len(ahead) < len(lives) / 20 or math.isinf(ahead[len(ahead) // 2]):
            # The curve is at the level already, and only the readings have yet to confirm it.
            spacing = float(bins.ages[-1] - bins.ages[-LEAST_READINGS]) / (LEAST_READINGS - 1)
            return Outlook(True, (0.0, spacing, LEAST_READINGS * spacing))
        tail = (1 - self._settings.confidence) / 2
        low, estimate, high = (float(ahead[int(len(ahead) * q)]) for q in (tail, 0.5, 1 - tail))
        longest = _LONGEST_HIGH * estimate
        return Outlook(True, (low, estimate, min(high, longest)), high > longest, short_of_level)

    def _lives(self, bins: Bins, onset: int, latest: Array, asymptote: float | None) -> Array:
        """Draws of the remaining life: 0 where the level is reached, infinite where never."""
        method, now = self._settings.method, bins.ages[-1]
        if method == "rolling_svr":
            ages, values = latest
            span = now - ages[0]
            if len(ages) < 2 * SVR_READINGS_AHEAD or span <= 0:
                return np.array([np.inf])
            return np.asarray(
                span * self._svr_lives((ages - now) / span, values, SVR_READINGS_AHEAD)
            )
        single_curve = asymptote is not None or method == "constant_acceleration"
        if not single_curve:
            start = now - _RAMPS_OF_HISTORY * (now - bins.ages[onset])
            onset = int(np.searchsorted(bins.ages, start))
        bins = bins.since(max(min(onset, len(bins.ages) - 12), 0))
        if (span := now - bins.ages[0]) <= 0:
            return np.array([np.inf])
        bins = bins._replace(ages=(bins.ages - now) / span)
        if asymptote is not None:
            lives = gebraeel_lives(bins, asymptote)
        elif single_curve:
            lives = acceleration_lives(bins)
        else:
            lives = averaged_lives(bins, FAMILIES[method], self._may_end_suddenly)
        return np.asarray(span * lives)
