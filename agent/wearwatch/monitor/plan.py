"""Checks an asset's rules against its channels, and builds the stages that carry them out."""

import hashlib
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from wearwatch.behaviour.correction import CORRECTED
from wearwatch.behaviour.derived import Deriver, derived_features
from wearwatch.core.channel import Channel
from wearwatch.core.errors import SettingError, below, require_name
from wearwatch.core.settings import AgeUnit, length_of
from wearwatch.core.window import channel_of
from wearwatch.features.extractor import FeatureInfo
from wearwatch.features.severity import zone_d_limits
from wearwatch.forecast.base import Context, Prognoser
from wearwatch.forecast.settings import RulSettings
from wearwatch.models.build import build_prognoser
from wearwatch.monitor.action_rule import ActionRule
from wearwatch.monitor.departure_reports import ANOMALY, CHANGE
from wearwatch.monitor.departures import Departures
from wearwatch.monitor.limits import LimitState
from wearwatch.monitor.running import RunningDetector
from wearwatch.monitor.settings import MonitorSettings, RunningRule
from wearwatch.monitor.vibration import VibrationWatch
from wearwatch.monitor.watched import features_of_health

SENSOR_PREFIX = "sensor-"
RUL = "rul"
RUNNING, DERIVED, USUAL, VIBRATION = "running", "derived", "usual", "vibration"


def limit_stage(alarm: str) -> str:
    return f"alarm {alarm}"


class Stage(NamedTuple):
    """Something that learns. That stays valid while its fingerprint and features mean the same."""

    start: Callable[[], msgspec.Struct]
    features: Collection[str]
    fingerprint: str = ""
    from_history: bool = True  # whether the stored features can teach it anew
    # Gives what still holds of a state under other settings, but for some features.
    carry_over: Callable[[Any, Collection[str]], msgspec.Struct] | None = None


class Plan:
    """Raises SettingError, with keys below the asset, where a rule does not fit."""

    def __init__(
        self,
        settings: MonitorSettings,
        channels: Mapping[str, Channel],
        measured: Mapping[str, FeatureInfo],
        age_unit: AgeUnit,
        sample_rates_hz: Mapping[str, float | None],
    ) -> None:
        self.settings, self.channels, self.age_unit = settings, channels, age_unit
        available = {**measured, **derived_features(channels, measured, settings.correct, age_unit)}
        self._check_conditions(measured)
        self.departures = Departures(settings, channels, available, age_unit)
        self.units = {name: info.unit for name, info in available.items()}
        for of_model in (self.departures.expected, self.departures.at_reference):
            self.units |= {name: self.units[watched] for watched, name in of_model.items()}
        self.alarm_names = [
            *([ANOMALY] if settings.anomaly.enabled else []),
            *settings.alarms,
            *(SENSOR_PREFIX + name for name in channels),
        ]
        self._check_rules(measured)
        listed = settings.features
        if listed is None:
            listed = [name for name, info in available.items() if info.default]

        self.running = RunningDetector(settings.running, channels, measured, age_unit)
        self.vibration = VibrationWatch(settings, channels, measured)
        self.notice_names = [
            *([CHANGE] if self.departures.watched else []),
            *self.vibration.notice_names,
        ]
        kinds = {name: channel.kind for name, channel in channels.items()}
        context = Context(
            age_unit=age_unit,
            units=self.units,
            defaults=listed,
            sample_rates_hz=sample_rates_hz,
            kinds=kinds,
            of_health=features_of_health(settings, channels, [*listed, *self.departures.watched]),
            conditions={name: settings.reference.get(name) for name in settings.conditions},
            zone_d=self._zone_d(measured),
        )
        self.channels_of_health = _unique(map(channel_of, context.of_health))
        self.prognosers: dict[str, Prognoser[Any]] = {}
        self.prognoser_of_action: dict[str, str] = {}
        self._build_prognosers(context)

        self.forecasts_zone_d = bool(context.zone_d)
        followed = [settings.rul.feature] if settings.rul.feature else context.zone_d
        self.rul_is_at_reference = bool(set(followed) & set(self.departures.at_reference.values()))

        self.key_features = _unique(
            [p.indicator_feature for p in self.prognosers.values() if p.indicator_feature],
            [rule.feature for rule in settings.alarms.values()],
            self.departures.watched,
        )
        self.published = _unique(
            listed,
            self.key_features,
            self.running.features,
            self.departures.watchlist.inputs,
            [self.departures.expected[name] for name in self.departures.watched],
            *(prognoser.features for prognoser in self.prognosers.values()),
        )
        derived = [name for name in self.published if name in available and name not in measured]
        self.deriver = Deriver(channels, settings.correct, derived, age_unit)
        self.measured = _unique([n for n in self.published if n in measured], self.deriver.inputs)
        self.stages = self._stages(derived)
        self.meanings = self._meanings(sample_rates_hz)

    def _check_conditions(self, measured: Collection[str]) -> None:
        conditions = self.settings.conditions
        for position, name in enumerate(conditions):
            require_name("measured feature", name, measured, "conditions", position)
            if name in conditions[:position]:
                raise SettingError(f"'{name}' stands twice. Remove one", "conditions", position)
        for name in self.settings.reference:
            require_name("condition", name, conditions, "reference", name)

    def _check_rules(self, measured: Collection[str]) -> None:
        settings = self.settings
        for position, name in enumerate(settings.features or ()):
            require_name("feature", name, self.units, "features", position)
        if isinstance(settings.running, RunningRule):
            require_name(
                "measured feature", settings.running.feature, measured, "running", "feature"
            )
        for name, alarm in settings.alarms.items():
            if name == ANOMALY or name.startswith(SENSOR_PREFIX):
                raise SettingError(
                    f"'{name}' is a built-in alarm's name. Rename it", "alarms", name
                )
            require_name("feature", alarm.feature, self.units, "alarms", name, "feature")
        if settings.rul.start_on is not None:
            require_name("alarm", settings.rul.start_on, self.alarm_names, "rul", "start_on")
        for name, action in settings.actions.items():
            with below("actions", name):
                self._check_action(action)

    def _check_action(self, action: ActionRule) -> None:
        if action.alarm is not None:
            require_name("alarm", action.alarm, self.alarm_names, "alarm")
        if action.feature is not None:
            require_name("feature", action.feature, self.units, "feature")
        length_of(action.notice, self.age_unit, "rul_below" if action.rul_below else "within")

    def _zone_d(self, measured: Collection[str]) -> dict[str, float]:
        """At the reference duty where that is known, so that more load is not taken for wear."""
        iso, rul, at_reference = self.settings.iso, self.settings.rul, self.departures.at_reference
        if iso is None or rul.fails_at is not None or rul.model is not None:
            return {}
        return {
            name if name == rul.feature else at_reference.get(name, name): limit
            for name, limit in zone_d_limits(iso, self.channels, measured).items()
            if rul.feature in (None, name, at_reference.get(name))
        }

    def _build_prognosers(self, context: Context) -> None:
        rul = self.settings.rul
        with below("rul"):
            self.prognosers[RUL] = build_prognoser(rul, context)
        for name, action in self.settings.actions.items():
            if action.rul_below:
                self.prognoser_of_action[name] = RUL
            elif action.feature is not None:
                if rul.feature == action.feature and rul.model is None:
                    to_level = replace(rul, fails_at=action.level)
                else:
                    to_level = RulSettings(
                        feature=action.feature, fails_at=action.level, confidence=rul.confidence
                    )
                key = self.prognoser_of_action[name] = RUL if to_level == rul else f"action {name}"
                if key != RUL:
                    with below("actions", name):
                        self.prognosers[key] = build_prognoser(to_level, context)

    def _stages(self, derived: list[str]) -> dict[str, Stage]:
        vibration, departures = self.vibration, self.departures
        stages = {
            RUNNING: Stage(self.running.start, self.running.features, from_history=False),
            VIBRATION: Stage(
                vibration.start,
                vibration.features,
                _digest(vibration.fingerprint),
                from_history=False,
            ),
            DERIVED: Stage(self.deriver.start, derived, _digest(sorted(derived))),
            USUAL: Stage(
                departures.start,
                departures.watchlist.inputs,
                _digest(departures.fingerprint),
                carry_over=departures.carry_over,
            ),
        }
        for key, prognoser in self.prognosers.items():
            fingerprint = _digest(prognoser.fingerprint, prognoser.indicator_feature)
            if set(prognoser.features) & set(departures.at_reference.values()):
                fingerprint += stages[USUAL].fingerprint
            stages[key] = Stage(prognoser.start, prognoser.features, fingerprint)
        for name, rule in self.settings.alarms.items():
            fingerprint = _digest(rule.feature, rule.sign)
            stages[limit_stage(name)] = Stage(LimitState, [rule.feature], fingerprint)
        return stages

    def _meanings(self, sample_rates_hz: Mapping[str, float | None]) -> dict[str, str]:
        """By channel or feature, a digest of the settings that give its numbers their meaning."""
        meanings = {}
        for name in self.units:
            if name.endswith(CORRECTED):  # also a level or trend, which rests on the corrected mean
                fixes = self.settings.correct.items()
                meanings[name] = _digest([f for f in fixes if channel_of(f[0]) == channel_of(name)])
        for name, channel in self.channels.items():
            calibration = channel.unit, channel.conversion_from(None), sample_rates_hz.get(name)
            meanings[name] = _digest(calibration, self.age_unit)
            meanings |= {f"{name}.band_{band}": _digest(hz) for band, hz in channel.bands.items()}
            if channel.kind == "voltage" or channel.reference is not None:
                meanings[f"{name}.deviation_rms"] = _digest(channel.reference)
        return meanings


def _digest(*values: object) -> str:
    return hashlib.blake2b(msgspec.json.encode(values), digest_size=4).hexdigest()


def _unique(*groups: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(name for group in groups for name in group))
