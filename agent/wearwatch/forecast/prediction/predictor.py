"""From the wear so far to the life left, by the configured method or by known lives."""

from statistics import median
from typing import NamedTuple

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.forecast.base import Experience
from wearwatch.forecast.estimation.onset import LEAST_READINGS
from wearwatch.forecast.estimation.paces import paces_at
from wearwatch.forecast.estimation.scale import Scale
from wearwatch.forecast.estimation.trace import Bins
from wearwatch.forecast.estimation.wear import NEGLIGIBLE, Wear
from wearwatch.forecast.experience.since_onset import forecast_since_onset
from wearwatch.forecast.prediction.after_onset import onset_evidence, onset_forecast
from wearwatch.forecast.prediction.averaging import averaged_lives
from wearwatch.forecast.prediction.curves import acceleration_lives, gebraeel_lives
from wearwatch.forecast.prediction.draws import ENDLESS
from wearwatch.forecast.prediction.extrapolation import present_curve
from wearwatch.forecast.prediction.shapes import FAMILIES
from wearwatch.forecast.prediction.trend import trend_evidence, trend_forecast
from wearwatch.forecast.settings import RulSettings

MOST_ENDLESS = 0.3  # beyond this probability of no end, a prediction says nothing
_LEAST_BINS = 12
_RAMPS_OF_HISTORY = 2.5  # enough of the healthy past to know its level and its noise
_MOST_LAG = 0.05  # in progress
_LONGEST_HIGH = 30  # times the estimate
# A fit to within white noise is no accident, but the grid of curves can miss it now and then.
_ROUGHER_A_REVIEW = 0.1
# Rough vibration often ends in a leap: one life in four, within a third of its history.
_SUDDEN_SHARE, _SUDDEN_WITHIN = 0.25, 1 / 3


class Prediction(NamedTuple):
    left: Array  # the life left: low, estimate and high
    reached: float  # the probability that the trend is at the failure level already
    endless: float = 0.0  # the probability that it never gets there
    roughness: float = 1.0  # how far the readings have been from following any curve
    curve: tuple[float, float] | None = None  # the trend's level and pace, in the feature's unit
    span: float = 0.0  # of the history, where rival curves were weighed on it
    lives: int = 0  # the known ones that it rests on


class Predictor:
    def __init__(self, settings: RulSettings, of_vibration: bool) -> None:
        self._settings, self._of_vibration = settings, of_vibration
        self._family = FAMILIES.get(settings.method) if settings.asymptote is None else None
        if settings.method == "rolling_svr":
            from wearwatch.forecast.prediction.rolling_svr import svr_lives

            self._svr_lives = svr_lives

    def by_similarity(
        self, known: Experience, wear: Wear, scale: Scale, own: Prediction | None
    ) -> Prediction:
        """`own` is what a named method makes of the asset's own trend."""
        own_left = float(own.left[1]) if own and own.endless <= MOST_ENDLESS else None
        bins = wear.bins.rescaled(
            scale.progress(known.scale.new), known.scale.distance / scale.distance
        )
        belief, level, pace = known.paths.predict(bins, own_left)
        is_wearing = wear.ramp and not wear.ramp.stalled and self._settings.method == "auto"
        if is_wearing and (onset := wear.change_point) and onset.healthy_first > NEGLIGIBLE:
            since_onset = forecast_since_onset(known.paths, onset, level, bins.span)
            belief = belief.towards(since_onset, onset.healthy_first)
        left = belief.bounds(self._settings.confidence)[:, 0]
        curve = known.scale.curve(_shown(level, bins), pace)
        return Prediction(left, float(level >= 1), curve=curve, lives=known.paths.count)

    def by_trend(
        self, wear: Wear, rolling: Array, scale: Scale, roughness: float
    ) -> Prediction | None:
        """`rolling` holds the SVR's ages and values, and `roughness` is the last prediction's."""
        method, onset = self._settings.method, wear.ramp.first if wear.ramp else 0
        # The other methods find their own start, and need to see what came before it.
        bins = history_since(wear.bins, onset, method != "constant_acceleration")
        if (span := bins.span) <= 0 or len(bins.ages) < LEAST_READINGS:
            return None
        history = bins.in_spans()
        paces = paces_at(np.array([len(bins.ages) - 1]), history.ages, bins.values, bins.counts)
        level, pace = present_curve(paces)
        if method == "auto":
            found = self._blended(wear, history, span, roughness)
            if found.endless > 1 / 2 and paces.longer[-1] <= 0.01:
                return None
            found = found._replace(endless=0.0)  # the blend always sees an end
        else:
            lives = self._lives(history, (rolling[0] - bins.ages[-1]) / span, rolling[1], scale)
            found = Prediction(self._quantiles(lives), *_reached_and_endless(lives))
        curve, weighed = scale.curve(_shown(level, bins), pace / span), bool(self._family)
        return found._replace(left=span * found.left, curve=curve, span=span * weighed)

    def _blended(self, wear: Wear, history: Bins, span: float, roughness: float) -> Prediction:
        """The change point model's belief and the trend's, by the probability of a healthy time."""
        confidence, belief = self._settings.confidence, None
        late = wear.change_point.healthy_first if wear.change_point else 0.0
        if wear.change_point and late > NEGLIGIBLE:
            evidence = onset_evidence(wear.change_point)
            belief = onset_forecast(evidence)
            belief = belief._replace(middle=belief.middle + np.log(wear.bins.span / span))
            if late > 1 - NEGLIGIBLE:
                return Prediction(belief.bounds(confidence), float(evidence.ahead <= 0))
        lives, found = averaged_lives(history, FAMILIES["auto"])
        roughness = min(found, roughness + _ROUGHER_A_REVIEW)
        trend = trend_forecast(trend_evidence(history, lives, roughness))
        left = (trend.towards(belief, late) if belief else trend).bounds(confidence)
        sudden = _SUDDEN_SHARE * roughness**2 * self._of_vibration * (1 - late)
        if sudden > (tail := (1 - confidence) / 2):
            left[0] = min(left[0], min(left[1], _SUDDEN_WITHIN / roughness**2) * tail / sudden)
        return Prediction(left, *_reached_and_endless(lives), roughness)

    def _quantiles(self, lives: Array) -> Array:
        ahead, tail = np.sort(lives[lives > 0]), (1 - self._settings.confidence) / 2
        if not len(ahead) or np.isinf(ahead[len(ahead) // 2]):
            return np.zeros(3)
        left = ahead[(len(ahead) * np.array([tail, 0.5, 1 - tail])).astype(int)]
        return np.asarray(np.minimum(left, _LONGEST_HIGH * left[1]))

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


def _reached_and_endless(lives: Array) -> tuple[float, float]:
    return float(np.mean(lives <= 0)), float(np.isinf(lives).mean())


def _shown(level: float, bins: Bins) -> float:
    """A line lags a leap, and the curve that is drawn must start where the readings are."""
    latest = median(bins.values[-LEAST_READINGS:].tolist())
    return float(min(max(level, latest - _MOST_LAG), latest + _MOST_LAG))
