"""Remaining life from an asset's own trend, with no failure history."""

import zlib
from collections.abc import Collection, Sequence
from statistics import median

import msgspec
import numpy as np

from wearwatch.core.findings import Rul
from wearwatch.core.quantities import describe_number
from wearwatch.core.window import Features, channel_of
from wearwatch.forecast.base import (
    Context,
    Experience,
    KnownLife,
    Lessons,
    Phase,
    Prognoser,
    Prognosis,
)
from wearwatch.forecast.estimation.onset import LEAST_READINGS
from wearwatch.forecast.estimation.recent import OPENING_READINGS, Recent
from wearwatch.forecast.estimation.scale import Scale
from wearwatch.forecast.estimation.trace import Bins, Trace
from wearwatch.forecast.estimation.wear import estimate_wear
from wearwatch.forecast.experience.repairs import experience_of
from wearwatch.forecast.experience.similarity import caution
from wearwatch.forecast.indicator.early_life import IndicatorState, LearnedIndicator
from wearwatch.forecast.prediction.predictor import Predictor
from wearwatch.forecast.settings import RulSettings
from wearwatch.forecast.statement.outlook import Outlook, stated

STATE_VERSION = 2
_READINGS_TO_FAIL = 3
_READINGS_TO_FAIL_AGAINST_TREND = 12
# In progress, from 0 when new to 1 at the failure level:
_RECOVERED, _FAR_FROM_NEW, _AS_NEW, _WORTH_A_REVIEW = 0.75, 0.6, 0.15, 0.01
_MOST_READINGS_UNREVIEWED = 40
_PLAIN_REVIEWS = 5  # after so many, only one in so many looks for a change point
_REST_S = 5.0  # between reviews of vibration, whose windows can come faster than reviews can run
_OPEN_ENDED = "the trend may yet level off, so the life could be longer than the upper figure"


class Judgement(msgspec.Struct):
    """What has been concluded about one failure level."""

    fails_at: float | None = None
    readings_beyond: int = 0
    failed: bool = False
    has_strayed: bool = False
    outlook: Outlook = Outlook()
    reviewed_progress: float = 0.0
    rests_until: float = 0.0  # an age
    readings_to_review: int = 0
    plain_reviews: int = 0  # in a row, of wear with neither a healthy time nor a step
    experience: str = ""  # the digest of the known lives at the last review
    settings: int = 0  # their checksum at the last window, or 0 if that is not known


class ForecastState(msgspec.Struct):
    indicator: IndicatorState = msgspec.field(default_factory=IndicatorState)
    opening: list[float] = []  # the first readings, which say what new looks like
    recent: Recent = msgspec.field(default_factory=Recent)
    trace: Trace = msgspec.field(default_factory=Trace)
    rolling: list[tuple[float, float]] = []  # the SVR's ages and values
    judgement: Judgement = msgspec.field(default_factory=Judgement)


class Forecaster(Prognoser[ForecastState]):
    state_type = ForecastState

    def __init__(
        self, settings: RulSettings, context: Context, level_name: str = "its failure level"
    ) -> None:
        self._settings, self._age_unit, self._level_name = settings, context.age_unit, level_name
        self._learned = LearnedIndicator(settings, context)
        self.indicator_feature = settings.feature
        self.features = (settings.feature,) if settings.feature else self._learned.features
        # A learned indicator has another scale in each life, so its lives do not compare.
        self.learns_from = (settings.feature,) if settings.feature else ()
        learning = (settings.learning_windows, settings.min_monotonicity, settings.smoothing)
        self.fingerprint = f"forecast {STATE_VERSION} {self.features} {learning}"
        self._checksum = zlib.crc32(repr(settings).encode())
        self._name = settings.feature or "the health indicator"
        self._unit = context.units.get(settings.feature or "", "")
        kinds = {context.kinds.get(channel_of(name)) for name in self.features}
        self._predictor = Predictor(settings, of_vibration="vibration" in kinds)
        self._rest = _REST_S if "vibration" in kinds and context.age_unit == "s" else 0.0

    def experience(self, lives: Sequence[KnownLife]) -> Experience | None:
        settings = self._settings
        if settings.feature is None or settings.fails_at is None:
            return None
        return experience_of(lives, settings.fails_at, settings.direction)

    def step(
        self,
        state: ForecastState,
        age: float,
        features: Features,
        raised: Collection[str],
        known: Lessons | None = None,
    ) -> Prognosis:
        settings, known = self._settings, known if isinstance(known, Experience) else None
        if settings.feature is None:
            readings = self._learned.step(state.indicator, age, features)
        else:
            value = features.get(settings.feature)
            readings = () if value is None else ((float(age), float(value)),)
        settings_before = state.judgement.settings
        if is_new := settings_before != self._checksum:
            self._revise(state)
        for reading in readings:
            self._record(state, *reading)
        started = settings.start_on is None or settings.start_on in raised
        has_readings = len(state.opening) >= LEAST_READINGS
        if (readings or is_new) and has_readings and settings.fails_at is not None:
            scale = Scale.between(median(state.opening), settings.fails_at, settings.direction)
            self._forget_excursion(state, scale)
            if not state.judgement.failed:
                self._review_if_due(state, scale, started, known)
            if known:  # a level that was only seen differs from life to life
                scale = scale._replace(distance=scale.distance * known.paths.surely_failed)
            if readings:
                _judge_failure(state.judgement, state.recent, scale)
        phase, finding = self._conclude(state, age, started)
        return Prognosis(
            phase=phase,
            indicator=readings[-1][1] if readings else None,
            fails_at=settings.fails_at,
            rul=finding if isinstance(finding, Rul) else None,
            reason=finding if isinstance(finding, str) else None,
            indicator_features=tuple(state.indicator.names),
            indicator_shares=self._learned.shares(state.indicator, phase),
            curve=state.judgement.outlook.curve if isinstance(finding, Rul) else None,
            revised=is_new and bool(settings_before),
        )

    def _revise(self, state: ForecastState) -> None:
        """Forget what other settings predicted, so that nothing is smoothed towards it."""
        old, trace = state.judgement, state.trace
        state.judgement = new = Judgement(self._settings.fails_at, settings=self._checksum)
        if old.fails_at == new.fails_at:
            new.readings_beyond, new.failed = old.readings_beyond, old.failed
            new.has_strayed = old.has_strayed
            new.outlook = Outlook(wearing=old.outlook.wearing, roughness=old.outlook.roughness)
        if self._settings.method != "rolling_svr":
            state.rolling = []
        elif not state.rolling:  # the bins of the latest readings stand in for them
            latest = np.cumsum(trace.counts[::-1]) <= self._settings.readings
            state.rolling = [*zip(trace.ages, trace.values, strict=True)][-latest.sum() :]

    def _record(self, state: ForecastState, age: float, value: float) -> None:
        believed = [(age, value)] if state.recent.add(age, value) else []
        if state.recent.far_in_a_row and believed:  # a jump
            state.judgement.plain_reviews = 0
        if len(state.opening) < OPENING_READINGS:
            state.opening.append(value)
            if len(state.opening) == OPENING_READINGS:
                state.trace, state.rolling, believed = Trace(), [], state.recent.without_spike()
        for reading in believed:
            state.trace.add(*reading)
        if self._settings.method == "rolling_svr":
            state.rolling = [*state.rolling, *believed][-self._settings.readings :]

    def _forget_excursion(self, state: ForecastState, scale: Scale) -> None:
        """Start again after an unreported repair or a passing upset, which would hide new wear."""
        judgement, recent = state.judgement, state.recent
        judgement.has_strayed |= abs(scale.progress(recent.level)) > _FAR_FROM_NEW
        if judgement.has_strayed and max(abs(scale.progress(v)) for v in recent.values) < _AS_NEW:
            state.trace = Trace()
            state.judgement = Judgement(judgement.fails_at, settings=judgement.settings)
            for reading in zip(recent.ages, recent.values, strict=True):
                state.trace.add(*reading)

    def _review_if_due(
        self, state: ForecastState, scale: Scale, started: bool, experience: Experience | None
    ) -> None:
        """A review is dear, and one more reading changes little in a long life."""
        judgement, age = state.judgement, state.recent.ages[-1]
        progress, ends = scale.progress(state.recent.level), judgement.outlook.ends
        moved = abs(progress - judgement.reviewed_progress)
        judgement.readings_to_review -= 1
        if judgement.experience != (digest := experience.digest if experience else ""):
            judgement.experience, judgement.readings_to_review = digest, 0
            judgement.rests_until = 0.0
        if age < judgement.rests_until and not (ends and age >= ends[1]):
            return
        if not (
            judgement.readings_to_review <= 0
            or (ends and age >= ends[1])
            or moved > max(_WORTH_A_REVIEW, 3 * state.recent.typical_step / abs(scale.distance))
        ):
            return
        bins = state.trace.bins()
        judgement.outlook = self._review(state, bins, scale, started, experience)
        share = 0.015  # of the life so far, until the next review
        if (ends := judgement.outlook.ends) and age > bins.ages[0]:
            share = min(share, (ends[1] - age) / (age - bins.ages[0]) / 15)
        judgement.readings_to_review = int(
            min(share * bins.counts.sum(), _MOST_READINGS_UNREVIEWED)
        )
        judgement.reviewed_progress, judgement.rests_until = progress, age + self._rest

    def _review(
        self,
        state: ForecastState,
        bins: Bins,
        scale: Scale,
        started: bool,
        known: Experience | None,
    ) -> Outlook:
        """Estimate the wear, predict its end, and state that. `started`: no alarm is awaited."""
        settings, last = self._settings, state.judgement.outlook
        plain = state.judgement.plain_reviews
        search = plain < _PLAIN_REVIEWS or plain % _PLAIN_REVIEWS == 0
        wear = estimate_wear(bins.rescaled(*scale), last.wearing, search)
        state.judgement.plain_reviews = plain + 1 if wear.ramp and not wear.change_point else 0
        if not settings.wait_for_onset:
            wear = wear._replace(ramp=None)
        awaits_onset = settings.wait_for_onset and settings.start_on is None
        wearing = wear.ramp is not None if awaits_onset else started
        if not (known and started and known.scale.distance * scale.distance > 0):
            known = None
        elif not wearing and bins.ages[-1] > known.paths.longest:
            known = None  # it has outlived them with no sign of wear, so it is not like them

        prediction, stalled = None, wear.ramp and wear.ramp.stalled
        if wearing and not stalled and not (known and settings.method == "auto"):
            rolling = np.array(state.rolling).reshape(-1, 2).T
            prediction = self._predictor.by_trend(wear, rolling, scale, last.roughness)
        if known and bins.span > 0:
            prediction = self._predictor.by_similarity(known, wear, scale, prediction)
        return stated(last, prediction, wearing, bins.ages)

    def _conclude(self, state: ForecastState, age: float, started: bool) -> tuple[Phase, Rul | str]:
        """The phase, with the remaining life or the reason that there is none."""
        settings, name, outlook = self._settings, self._name, state.judgement.outlook
        unlearned = settings.feature is None and not state.indicator.names
        if unlearned and self.features and state.indicator.windows < settings.learning_windows:
            taken = f"{state.indicator.windows} of {settings.learning_windows} windows"
            return "learning", f"the health indicator is being learned ({taken})"
        if settings.fails_at is None:
            return "healthy", "there is no failure to learn from, and no `fails_at` or model is set"
        if unlearned:
            return "healthy", "no feature has varied yet, so there is no health indicator"
        if len(state.opening) < LEAST_READINGS:
            return "learning", f"{name} has had too few readings to show a trend"
        if state.judgement.failed:
            return "failed", self._rul(age, (age, age, age), Outlook())
        phase: Phase = "degrading" if outlook.wearing else "healthy"
        is_fresh = age == state.recent.ages[-1] and not outlook.doubts
        if outlook.ends and (is_fresh or age <= outlook.ends[1]):
            return phase, self._rul(age, outlook.ends, outlook)
        if outlook.ends and age > state.recent.ages[-1]:
            return phase, f"{name} has had no reading for too long"
        if not started:
            return phase, f"the forecast starts when the alarm '{settings.start_on}' is raised"
        level = f"{self._level_name} of {describe_number(settings.fails_at, self._unit)}"
        if outlook.wearing:
            return phase, f"{name} has worsened, but is not now heading clearly for {level}"
        return phase, f"{name} shows no clear trend towards {level}"

    def _rul(self, age: float, ends: tuple[float, float, float], outlook: Outlook) -> Rul:
        low, estimate, high = (float(max(end - age, 0)) for end in ends)
        return Rul(
            estimate=estimate,
            low=low,
            high=high,
            confidence=self._settings.confidence,
            unit=self._age_unit,
            method="similarity" if outlook.lives else self._settings.method,
            note=_OPEN_ENDED if outlook.open_ended else caution(outlook.lives),
            lives=outlook.lives,
        )


def _judge_failure(judgement: Judgement, recent: Recent, scale: Scale) -> None:
    beyond = scale.progress(recent.values[-1]) >= 1
    judgement.readings_beyond = judgement.readings_beyond + 1 if beyond else 0
    against_trend = judgement.outlook.short_of_level
    needed = _READINGS_TO_FAIL_AGAINST_TREND if against_trend else _READINGS_TO_FAIL
    if judgement.readings_beyond >= needed:
        judgement.failed, judgement.outlook = True, Outlook(wearing=True)
        judgement.readings_to_review = 0
    elif judgement.failed:
        levels = (recent.level, median(recent.values))
        judgement.failed = max(map(scale.progress, levels)) >= _RECOVERED
