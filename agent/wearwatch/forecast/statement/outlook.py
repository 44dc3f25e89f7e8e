"""One review of an asset's trace: is it wearing, and if so how long has it left?"""

from statistics import median

import msgspec
import numpy as np
from msgspec.structs import replace

from wearwatch.core.arrays import Array
from wearwatch.forecast.base import Experience
from wearwatch.forecast.estimation.onset import LEAST_READINGS, find_ramp
from wearwatch.forecast.estimation.paces import paces_at
from wearwatch.forecast.estimation.scale import Scale
from wearwatch.forecast.estimation.trace import Bins
from wearwatch.forecast.prediction.averaging import averaged_lives
from wearwatch.forecast.prediction.curves import acceleration_lives, gebraeel_lives
from wearwatch.forecast.prediction.draws import ENDLESS
from wearwatch.forecast.prediction.extrapolation import present_curve
from wearwatch.forecast.prediction.shapes import FAMILIES
from wearwatch.forecast.prediction.trend import TrendEvidence, trend_evidence, trend_forecast
from wearwatch.forecast.settings import RulSettings

_STRENGTH_TO_STAY = 0.4  # of what onset needs
_MOST_ENDLESS_TO_START = 0.1  # the share of draws that never reach the failure level
_MOST_ENDLESS_TO_STAY = 0.3
_DOUBTS_TO_WITHDRAW = 4
_LEAST_BINS = 12
_LONGEST_HIGH = 10  # times the estimate
_RAMPS_OF_HISTORY = 2.5  # enough of the healthy past to know its level and its noise
_MOST_LAG = 0.05  # in progress
_WIDTH_MEMORY = 0.15  # of the history or the life left, whichever is less
# A fit to within white noise is no accident, but the grid of curves can miss it now and then.
_ROUGHER_A_REVIEW = 0.1
# Rough vibration often ends in a leap: one life in four, within a third of its history.
_SUDDEN_SHARE, _SUDDEN_WITHIN = 0.25, 1 / 3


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


class Reviewer:
    def __init__(self, settings: RulSettings, of_vibration: bool) -> None:
        self._settings, self._of_vibration = settings, of_vibration
        self._family = FAMILIES.get(settings.method) if settings.asymptote is None else None
        if settings.method == "rolling_svr":
            from wearwatch.forecast.prediction.rolling_svr import svr_lives

            self._svr_lives = svr_lives

    def review(
        self,
        last: Outlook,
        readings: Bins,
        rolling: Array,
        scale: Scale,
        started: bool,
        experience: Experience | None,
    ) -> Outlook:
        """`rolling` holds the SVR's ages and values. `started` says that no alarm is awaited."""
        settings, bins = self._settings, readings.rescaled(*scale)
        ramp = find_ramp(bins) if settings.wait_for_onset else None
        if ramp and ramp.strength < (_STRENGTH_TO_STAY if last.wearing else 1):
            ramp = None
        awaits_onset = settings.wait_for_onset and settings.start_on is None
        wearing = ramp is not None if awaits_onset else started
        moving = wearing and not (ramp and ramp.stalled)
        # An asset that has outlived the known lives with no sign of wear is not like them.
        known = experience if started else None
        if known and known.scale.distance * scale.distance < 0:
            known = None
        if known and not wearing and bins.ages[-1] > known.paths.longest:
            known = None

        found = None
        if moving and not (known and settings.method == "auto"):
            found = self._by_trend(last, bins, ramp.first if ramp else 0, rolling, scale)
        if known and bins.ages[-1] > bins.ages[0]:
            found = replace(self._by_similarity(known, readings, found), wearing=wearing)
        if found:
            return found
        if wearing and last.ends and not last.lives and last.doubts < _DOUBTS_TO_WITHDRAW - 1:
            return replace(last, doubts=last.doubts + 1)
        return Outlook(wearing=wearing and last.wearing)

    def _by_similarity(self, known: Experience, readings: Bins, own: Outlook | None) -> Outlook:
        bins, now = readings.rescaled(*known.scale), readings.ages[-1]
        belief, level, pace = known.paths.predict(
            bins, own.ends[1] - now if own and own.ends else None
        )
        return replace(
            _outlook(bins, belief.bounds(self._settings.confidence)[:, 0], level < 1),
            curve=known.scale.curve(_shown(level, bins), pace),
            lives=known.paths.count,
        )

    def _by_trend(
        self, last: Outlook, bins: Bins, onset: int, rolling: Array, scale: Scale
    ) -> Outlook | None:
        # The other methods find their own start, and need to see what came before it.
        bins = history_since(bins, onset, self._settings.method != "constant_acceleration")
        now = bins.ages[-1]
        if (span := now - bins.ages[0]) <= 0 or len(bins.ages) < LEAST_READINGS:
            return None
        history = bins._replace(ages=(bins.ages - now) / span)
        if self._settings.method == "auto":
            lives, roughness = averaged_lives(history, FAMILIES["auto"])
            roughness = min(roughness, last.roughness + _ROUGHER_A_REVIEW)
            evidence = trend_evidence(history, lives, roughness)
            paces, left = evidence.paces, self._blended(evidence, lives)
        else:
            lives = self._lives(history, (rolling[0] - now) / span, rolling[1], scale)
            paces = paces_at(np.array([len(bins.ages) - 1]), history.ages, bins.values, bins.counts)
            left, roughness = self._quantiles(lives, last), 1.0
        if left is None:
            return None
        left = span * left
        if np.mean(lives > 0) < 1 / 20:
            # The curve is at the level already, and only the readings have yet to confirm it.
            left = _spacing(bins) * np.array([0, 1, LEAST_READINGS])
        elif self._family and last.ends and now + left[1] > last.ends[0]:  # else it is news
            left = _calmed(left, last, now, span)
        level, pace = present_curve(paces)
        outlook = _outlook(bins, left, bool(np.mean(lives > 0) > 1 / 2))
        return replace(
            outlook, curve=scale.curve(_shown(level, bins), pace / span), roughness=roughness
        )

    def _blended(self, evidence: TrendEvidence, lives: Array) -> Array | None:
        if np.isinf(lives).mean() > 1 / 2 and evidence.paces.longer[-1] <= 0.01:
            return None
        left = trend_forecast(evidence).bounds(self._settings.confidence)
        sudden = _SUDDEN_SHARE * evidence.roughness**2 * self._of_vibration
        if sudden > (tail := (1 - self._settings.confidence) / 2):
            reach = min(left[1], _SUDDEN_WITHIN / evidence.roughness**2)
            left[0] = min(left[0], reach * tail / sudden)
        return left

    def _quantiles(self, lives: Array, last: Outlook) -> Array | None:
        most_endless = _MOST_ENDLESS_TO_STAY if last.ends else _MOST_ENDLESS_TO_START
        if np.isinf(lives).mean() > most_endless:
            return None
        ahead, tail = np.sort(lives[lives > 0]), (1 - self._settings.confidence) / 2
        if not len(ahead) or np.isinf(ahead[len(ahead) // 2]):
            return np.zeros(3)
        left = ahead[(len(ahead) * np.array([tail, 0.5, 1 - tail])).astype(int)]
        return np.asarray(np.minimum(left, 3 * _LONGEST_HIGH * left[1]))

    def _lives(self, history: Bins, svr_ages: Array, svr_values: Array, scale: Scale) -> Array:
        """Draws of the remaining life, in histories: 0 if at the level, infinite if never."""
        if self._settings.method == "rolling_svr":
            if len(svr_ages) < LEAST_READINGS or (span := -svr_ages[0]) <= 0:
                return ENDLESS
            values = (svr_values - scale.new) / scale.distance
            return np.asarray(span * self._svr_lives(svr_ages / span, values))
        if self._family:
            return averaged_lives(history, self._family)[0]
        if self._settings.asymptote is None:
            return acceleration_lives(history)
        asymptote = scale.progress(self._settings.asymptote)
        return gebraeel_lives(history, asymptote, restart=self._settings.wait_for_onset)


def history_since(bins: Bins, onset: int, with_healthy_past: bool = True) -> Bins:
    """What a forecast looks at, for wear that began at the bin `onset`."""
    if with_healthy_past:
        start = bins.ages[-1] - _RAMPS_OF_HISTORY * (bins.ages[-1] - bins.ages[onset])
        onset = int(np.searchsorted(bins.ages, start))
    return bins.since(max(min(onset, len(bins.ages) - _LEAST_BINS), 0))


def _calmed(left: Array, last: Outlook, now: float, span: float) -> Array:
    """Rival curves swap places from one reading to the next, and a due date should not follow."""
    earlier = np.clip(np.array(last.ends) - now, left / 3, left * 3)
    estimate = np.sqrt(left[1] * earlier[1])
    before = np.array(last.ends) - last.age
    if min(before[0], left[0]) <= 0:
        return np.asarray(np.sqrt(left * earlier))
    kept = np.exp((last.age - now) / (_WIDTH_MEMORY * min(span, before[1])))
    return np.asarray(estimate * (before / before[1]) ** kept * (left / left[1]) ** (1 - kept))


def _outlook(bins: Bins, left: Array, short_of_level: bool) -> Outlook:
    low, estimate, high = left.tolist()
    open_ended = high > _LONGEST_HIGH * estimate > 0
    # A failure shows only at the next reading.
    high = max(min(high, _LONGEST_HIGH * estimate), estimate + _spacing(bins))
    now = float(bins.ages[-1])
    return Outlook(
        True, (now + low, now + estimate, now + high), open_ended, short_of_level, age=now
    )


def _shown(level: float, bins: Bins) -> float:
    """A line lags a leap, and the curve that is drawn must start where the readings are."""
    latest = median(bins.values[-LEAST_READINGS:].tolist())
    return float(min(max(level, latest - _MOST_LAG), latest + _MOST_LAG))


def _spacing(bins: Bins) -> float:
    ages = bins.ages[-LEAST_READINGS:]
    return float(ages[-1] - ages[0]) / (len(ages) - 1)
