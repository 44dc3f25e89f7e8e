"""Remaining life with no `fails_at`: by what past failures showed, else to ISO zone D or by age."""

import math
from collections.abc import Collection, Sequence

import msgspec
import numpy as np
from msgspec.structs import replace

from wearwatch.behaviour.tolerance import SIGNED
from wearwatch.core.findings import Rul
from wearwatch.core.quantities import counted
from wearwatch.core.window import Features, channel_of
from wearwatch.forecast.base import Context, KnownLife, Lessons, Prognoser, Prognosis
from wearwatch.forecast.experience.failures import Candidates, FailureLessons, lessons_of
from wearwatch.forecast.forecaster import Forecaster, ForecastState
from wearwatch.forecast.known_wear import KnownWear, KnownWearState
from wearwatch.forecast.settings import RulSettings

_ZONE_D = "this is the time to ISO zone D, not to failure"
_OUTLIVED = 1.5  # in longest known lives: beyond it, age says nothing


class SelfTaughtState(ForecastState):
    """Its inherited part is the trend that a `fails_at` would forecast, should one be set."""

    zones: dict[str, ForecastState] = msgspec.field(default_factory=dict)  # by feature
    wear: KnownWearState = msgspec.field(default_factory=KnownWearState)


class SelfTaught(Prognoser[SelfTaughtState]):
    state_type = SelfTaughtState

    def __init__(self, settings: RulSettings, context: Context) -> None:
        self._settings, self._age_unit = settings, context.age_unit
        self._untaught = Forecaster(settings, context)
        self._zones = {
            name: Forecaster(settings.towards(name, limit, "above"), context, "ISO zone D's limit")
            for name, limit in context.zone_d.items()
        }
        named = [settings.feature] if settings.feature else settings.features
        names = list(dict.fromkeys(named or context.of_health))
        conditions = {name: x for name, x in context.conditions.items() if name not in names}
        self._candidates = Candidates(
            names,
            [_is_amplitude(name, context) for name in names],
            np.array(list(conditions.values()), dtype=np.float64),
        )
        self._wear = KnownWear(settings, context, names, list(conditions))
        self.learns_from = [*names, *conditions]
        self.features = [
            *dict.fromkeys([*self._untaught.features, *self.learns_from, *self._zones])
        ]
        self.indicator_feature = settings.feature
        self.fingerprint = self._untaught.fingerprint + "".join(f" {name}" for name in self._zones)

    def experience(self, lives: Sequence[KnownLife]) -> FailureLessons | None:
        return lessons_of(lives, self._candidates)

    def is_outdated(self, state: SelfTaughtState, known: Lessons | None) -> bool:
        wear = known.wear if isinstance(known, FailureLessons) else None
        return state.wear.digest != (wear.digest if wear else "")

    def retrace(
        self, state: SelfTaughtState, known: Lessons | None, life: KnownLife, stride: float
    ) -> None:
        wear = known.wear if isinstance(known, FailureLessons) else None
        state.wear = (
            self._wear.retraced(state.wear, wear, life, stride) if wear else KnownWearState()
        )

    def after_relearn(self, state: SelfTaughtState) -> SelfTaughtState:
        if self._settings.feature:
            return state
        return SelfTaughtState(zones=state.zones, wear=state.wear)

    def step(
        self,
        state: SelfTaughtState,
        age: float,
        features: Features,
        raised: Collection[str],
        known: Lessons | None = None,
    ) -> Prognosis:
        if self._zones:
            said = self._to_zone_d(state, age, features, raised)
        else:
            said = self._untaught.step(state, age, features, raised)
        if self.is_outdated(state, known):  # and there is no history to retrace
            self.retrace(state, known, KnownLife([], [], False), 1)
        if not isinstance(known, FailureLessons):
            return said
        worn, unforeseen = None, known.failures
        if known.wear:
            worn = self._wear.step(state.wear, known.wear, age, features, raised)
        if worn:
            unforeseen = known.unforeseen
            if unforeseen and worn.rul:
                note = f"{unforeseen} of the {known.failures} failures gave no warning"
                worn = replace(worn, rul=replace(worn.rul, note=note))
            # Zone D still counts for a channel of which the failures taught nothing.
            is_taught = channel_of(said.indicator_feature or "") in map(
                channel_of, worn.indicator_features
            )
            said = said if not is_taught and _estimate(said) < _estimate(worn) else worn
        if 2 * unforeseen <= known.failures:
            return said
        cause = f"{unforeseen} of {counted(known.failures, 'failure')} showed in no feature"
        if known.wear and not worn:
            cause = "the features that showed past failures were not as new when this life began"
        if age > _OUTLIVED * known.by_age.longest:
            reason = f"{cause}, and it has far outlived the known lives"
            return said if said.rul or worn else replace(said, reason=reason)
        by_age = self._by_age(known, cause, age)
        if _estimate(said) < by_age.estimate:
            return said
        fails_at = None if said.to_zone_d else said.fails_at
        return replace(
            said, rul=by_age, reason=None, curve=None, fails_at=fails_at, to_zone_d=False
        )

    def _to_zone_d(
        self, state: SelfTaughtState, age: float, features: Features, raised: Collection[str]
    ) -> Prognosis:
        """Of the channel that will get there first, or else of the one that is nearest."""
        each = {
            name: zone.step(state.zones.setdefault(name, zone.start()), age, features, raised)
            for name, zone in self._zones.items()
        }
        name, said = min(each.items(), key=lambda item: _urgency(item[1]))
        said = replace(said, indicator_feature=name, indicator_features=(name,), to_zone_d=True)
        if said.rul is None:
            return replace(said, fails_at=None)
        note = "; ".join(filter(None, (_ZONE_D, said.rul.note)))
        rul = replace(said.rul, until="zone_d", note=note)
        return replace(said, rul=rul, indicator_shares={name: 1.0})

    def _by_age(self, known: FailureLessons, cause: str, age: float) -> Rul:
        confidence, count = self._settings.confidence, known.failures
        low, estimate, high = known.by_age.remaining(age, confidence).tolist()
        return Rul(
            estimate=estimate,
            low=low,
            high=high,
            confidence=confidence,
            unit=self._age_unit,
            method="age",
            note=f"{cause}, so this goes by age alone",
            lives=count,
        )


def _estimate(said: Prognosis) -> float:
    return said.rul.estimate if said.rul else math.inf


def _urgency(said: Prognosis) -> tuple[float, bool, float]:
    nearness = (said.indicator or 0.0) / (said.fails_at or 1.0)
    return said.rul.low if said.rul else math.inf, said.phase != "degrading", -nearness


def _is_amplitude(feature: str, context: Context) -> bool:
    """A waveform's mean is gravity, and a single reading's is its level."""
    channel, _, measure = feature.partition(".")
    is_offset = measure == "mean" and f"{channel}.rms" in context.units
    is_vibration = context.kinds.get(channel) == "vibration"
    return is_vibration and measure not in SIGNED and not is_offset
