"""State and features in; state and events out. `run`, `replay` and `predict` all drive this."""

import math
from collections.abc import Mapping

from msgspec.structs import replace

from wearwatch.core.findings import Diagnosis, HealthState
from wearwatch.core.quantities import DAY_S, describe_number
from wearwatch.core.window import Features, channel_of
from wearwatch.forecast.base import Prognosis
from wearwatch.messages.payloads import FeaturesPayload, HealthPayload
from wearwatch.monitor.actions import Planner
from wearwatch.monitor.board import Events
from wearwatch.monitor.limits import step_limit
from wearwatch.monitor.observation import Observation
from wearwatch.monitor.plan import ANOMALY, RUL, VIBRATION, Plan
from wearwatch.monitor.running import Motion
from wearwatch.monitor.state import MonitorState
from wearwatch.monitor.wear_alarms import Finding, post_finding

JUST_INSTALLED_S = 4 * DAY_S  # a long weekend


class Monitor:
    """Holds no state of its own. Each method changes the given state in place."""

    def __init__(self, asset: str, plan: Plan) -> None:
        self.asset, self.plan = asset, plan
        # With no running condition, the asset ages whether or not anyone is looking.
        self._max_gap_s = plan.settings.max_gap_s or (None if plan.running.features else math.inf)
        self._channels_of = {
            key: set(map(channel_of, p.features)) for key, p in plan.prognosers.items()
        }

    def start(self) -> MonitorState:
        state = MonitorState()
        state.fit_to(self.plan)
        return state

    def step(self, state: MonitorState, seen: Observation) -> Events:
        """Take one window. The events are its features, its health, then what changed."""
        state.window += 1
        state.flags = dict(seen.flags)
        faults = self._faults(state, seen)
        features = {
            name: None if faults and channel_of(name) in faults else value
            for name, value in seen.features.items()
        }
        motion = self._motion(state, features)
        state.ageing.advance(
            seen, self.plan.age_unit, running=state.running, max_gap_s=self._max_gap_s
        )

        events: Events = []
        for channel, watch in state.sensors.items():
            # A dark PV module's inverter sleeps: that is no news, but neither is it a recovery.
            if motion != "stopped" or channel not in faults:
                events += watch.report(channel, faults.get(channel), state.board, state.ageing.time)
        # With the accelerometer out, the other channels go by what the machine did last.
        assumed = motion == "unknown" and state.running
        if motion in ("running", "started") or (assumed and not self.plan.running.is_configured):
            events += self._judge_wear(state, seen, features, faults)
        elif motion == "starting":
            events += self._limit_alarms(state, _fresh(features, seen))
        elif motion == "unknown":
            state.prognosis = _withheld(
                state.prognosis, "it is not known if the machine is running"
            )
            # A stop may explain a low value, but never a high one.
            events += self._limit_alarms(state, _fresh(features, seen), high_only=True)
        if motion != "stopped":
            events += self._alarm_actions(state)

        published = {name: features.get(name) for name in self.plan.published}
        return [FeaturesPayload(features=published), self.health(state), *events]

    def report_outage(self, state: MonitorState, faults: Mapping[str, str], now: float) -> Events:
        """Channels gave no window at all."""
        events: Events = []
        for channel, fault in faults.items():
            events += state.sensors[channel].report(channel, fault, state.board, now)
        state.prognosis = _withheld(state.prognosis)
        return [self.health(state), *events, *self._alarm_actions(state, now)]

    def health(self, state: MonitorState) -> HealthPayload:
        prognosis, board = state.prognosis, state.board
        flags = dict(state.flags)
        if faults := [f"{name}: {w.fault}" for name, w in state.sensors.items() if w.fault]:
            flags["sensor_fault"] = "; ".join(faults)
        if prognosis.unfamiliar:
            flags["unfamiliar_input"] = prognosis.unfamiliar
        return HealthPayload(
            state="sensor_fault" if faults else _condition(state),
            indicator=prognosis.indicator,
            fails_at=prognosis.fails_at,
            age=state.ageing.age,
            age_unit=self.plan.age_unit,
            life=state.life,
            rul=prognosis.rul,
            rul_reason=None if prognosis.rul else prognosis.reason,
            diagnosis=state.diagnosis,
            iso_zone=state.iso_zone,
            flags=flags,
            indicator_features=prognosis.indicator_features,
            alarms=[name for name in board.alarms if name not in board.shelves],
            actions=list(board.actions),
            notices=list(board.notices),
            curve=prognosis.curve if prognosis.rul else None,
        )

    def _faults(self, state: MonitorState, seen: Observation) -> dict[str, str]:
        for channel, value in seen.readings.items():
            history = state.sensors[channel].readings
            if state.running or value != history.last:  # at rest, a steady reading is not stuck
                history.take(self.plan.channels[channel], value)
        lasting = {name: w.readings.fault for name, w in state.sensors.items() if w.readings.fault}
        return {**lasting, **seen.faults}

    def _motion(self, state: MonitorState, features: Features) -> Motion:
        just_installed = self.plan.age_unit == "s" and state.ageing.age < JUST_INSTALLED_S
        motion = self.plan.running.step(
            state.learned["running"].state, features, just_installed=just_installed
        )
        if motion == "started":  # all that was learned so far was the sensor's noise
            state.forget_wear(self.plan)
        if motion != "unknown":
            state.running = motion != "stopped"
        return motion

    def _judge_wear(
        self,
        state: MonitorState,
        seen: Observation,
        features: dict[str, float | None],
        faults: Mapping[str, str],
    ) -> Events:
        age = state.ageing.age
        derived = self.plan.deriver.step(state.learned["derived"].state, age, features)
        for name, value in derived.items():
            features[name] = None if channel_of(name) in faults else value
        state.iso_zone = seen.iso_zone
        fresh = _fresh(features, seen)
        return [
            *self.plan.vibration.step(
                state.learned[VIBRATION].state, seen, fresh, state.board, state.ageing.time
            ),
            *self._anomaly_alarm(state, fresh),
            *self._limit_alarms(state, fresh),
            *self._forecasts(state, seen, features, faults),
        ]

    def _anomaly_alarm(self, state: MonitorState, features: Features) -> Events:
        verdict = self.plan.anomaly.step(state.learned[ANOMALY].state, state.ageing.age, features)
        state.learning = verdict.learning
        if verdict.severity is None or verdict.feature is None:
            return state.board.clear_alarm(ANOMALY, "No feature is beyond its learned limit now.")
        unit = self.plan.units[verdict.feature]
        finding = Finding(
            verdict.severity, verdict.feature, verdict.value, verdict.limit, unit, verdict.baseline
        )
        return self._post(state, ANOMALY, finding)

    def _limit_alarms(
        self, state: MonitorState, features: Features, *, high_only: bool = False
    ) -> Events:
        events: Events = []
        for name, rule in self.plan.settings.alarms.items():
            if (value := features.get(rule.feature)) is None or (high_only and rule.sign < 0):
                continue
            unit = self.plan.units[rule.feature]
            if severity := step_limit(rule, state.learned[f"alarm {name}"].state, value):
                finding = Finding(severity, rule.feature, value, rule.limits[severity], unit)
                events += self._post(state, name, finding)
            elif name in state.board.alarms:
                message = (
                    f"{rule.feature} is back within its limit, at {describe_number(value, unit)}."
                )
                events += state.board.clear_alarm(name, message, value)
        return events

    def _post(self, state: MonitorState, name: str, finding: Finding) -> Events:
        channel = self.plan.channels.get(channel_of(finding.feature))
        diagnosis = _named(state) if channel and channel.kind == "vibration" else None
        return post_finding(state.board, name, finding, diagnosis, state.ageing.time)

    def _forecasts(
        self, state: MonitorState, seen: Observation, features: Features, faults: Mapping[str, str]
    ) -> Events:
        forecasts: dict[str, Prognosis] = {}
        for key, prognoser in self.plan.prognosers.items():
            channels = self._channels_of[key]
            if channels and channels <= faults.keys():
                if key == RUL:
                    state.prognosis = _withheld(state.prognosis)
            elif not channels or not channels.issubset(seen.repeated):
                forecasts[key] = prognoser.step(
                    state.learned[key].state, state.ageing.age, features, state.board.alarms
                )
        state.prognosis = forecasts.get(RUL, state.prognosis)

        events: Events = []
        planner = self._planner(state, state.ageing.time)
        for name, key in self.plan.prognoser_of_action.items():
            if key in forecasts:
                rule = self.plan.settings.actions[name]
                unit = self.plan.units.get(rule.feature or "", "")
                events += planner.follow_forecast(
                    name, rule, state.actions[name], forecasts[key], unit
                )
        return events

    def _alarm_actions(self, state: MonitorState, now: float | None = None) -> Events:
        planner = self._planner(state, now or state.ageing.time)
        return [
            event
            for name, rule in self.plan.settings.actions.items()
            if rule.alarm is not None
            for event in planner.follow_alarm(name, rule)
        ]

    def _planner(self, state: MonitorState, time: float) -> Planner:
        return Planner(
            self.asset, state.board, state.ageing, self.plan.age_unit, _named(state), time
        )


def _condition(state: MonitorState) -> HealthState:
    phase = state.prognosis.phase
    if not state.running:
        return "stopped"
    if phase in ("failed", "degrading"):
        return phase
    if any(alarm.cause == "wear" for alarm in state.board.alarms.values()):
        return "degrading"
    return "learning" if state.learning else phase


def _fresh(features: Features, seen: Observation) -> Features:
    """A slower source's reading counts once towards persistence, however many windows it spans."""
    if not seen.repeated:
        return features
    return {name: v for name, v in features.items() if channel_of(name) not in seen.repeated}


def _withheld(prognosis: Prognosis, reason: str = "a sensor that it needs is faulty") -> Prognosis:
    """An old figure would go on looking current while the machine wears unseen."""
    return replace(prognosis, indicator=None, rul=None, reason=reason)


def _named(state: MonitorState) -> Diagnosis | None:
    return state.diagnosis if state.diagnosis and state.diagnosis.is_finding else None
