"""State and features in; state and events out. `run`, `replay` and `predict` all drive this."""

import math
from collections.abc import Collection, Mapping

from msgspec.structs import replace

from wearwatch.core.circumstances import Circumstances, Motion
from wearwatch.core.window import Features, channel_of
from wearwatch.forecast.base import Prognosis
from wearwatch.messages.payloads import FeaturesPayload, HealthPayload
from wearwatch.monitor.actions import Planner
from wearwatch.monitor.board import Events
from wearwatch.monitor.health import health_of
from wearwatch.monitor.limit_alarms import limit_alarms
from wearwatch.monitor.observation import Observation
from wearwatch.monitor.plan import DERIVED, RUL, RUNNING, USUAL, VIBRATION, Plan
from wearwatch.monitor.state import MonitorState


class Monitor:
    """Holds no state of its own. Each method changes the given state in place."""

    def __init__(self, asset: str, plan: Plan) -> None:
        self.asset, self.plan = asset, plan
        # With no running condition, the asset ages whether or not anyone is looking.
        self._max_gap_s = plan.settings.max_gap_s or (None if plan.running.features else math.inf)
        self._actions_on_alarms = {
            name: rule for name, rule in plan.settings.actions.items() if rule.alarm is not None
        }
        self._unpublished = [name for name in plan.measured if name not in plan.published]
        self._running_channels = set(map(channel_of, plan.running.features))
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
        faults, lost = self._faults(state, seen)
        features = dict(seen.features)
        if faults:
            features |= {name: None for name in features if channel_of(name) in faults}
        was_running, motion = state.running, self._motion(state, features)
        if state.held_over:  # a slow source's last reading says nothing of the new part
            held = set(seen.repeated).difference(seen.unchanged)
            state.held_over = [channel for channel in state.held_over if channel in held]
            features |= {name: None for name in features if channel_of(name) in state.held_over}
        has_run = was_running if seen.ran_as_before and state.ageing.started else state.running
        state.ageing.advance(seen, self.plan.age_unit, running=has_run, max_gap_s=self._max_gap_s)

        events: Events = []
        if state.ageing.clock_setting:
            events += self._planner(state, state.ageing.time).follow_clock()
        for channel, watch in state.sensors.items():
            # A dark PV module's inverter sleeps: that is no news, but neither is it a recovery.
            if (motion == "stopped" and channel in faults) or channel in seen.unknown:
                continue
            if channel in lost:
                events += watch.report(channel, faults[channel], state.board, state.ageing.time)
            elif channel not in seen.repeated or channel in seen.unchanged:
                events += watch.take(channel, faults.get(channel), state.board, state.ageing.time)
            elif channel not in faults:
                events += watch.report(channel, None, state.board, state.ageing.time)
        # With the accelerometer out, the other channels go by what the machine did last.
        is_assumed = motion == "unknown" and state.running and not self.plan.running.is_configured
        is_judged = motion in ("running", "started") or is_assumed
        state.circumstances = Circumstances(
            motion,
            is_judged,
            self.takes_sample(state, is_judged=is_judged),
            tuple(sorted(seen.repeated)),
            tuple(faults),
            {name: features.get(name) for name in self._unpublished},
            tuple(sorted(seen.unchanged)),
        )
        found, forecasts = self.judge(state, seen, features, state.circumstances)
        if faults or not is_judged:
            self._withhold_forecast(state, state.circumstances)
        events += found + self._plan_actions(state, forecasts) + self._alarm_actions(state)

        names = self.plan.published
        published = dict(zip(names, map(features.get, names), strict=True))
        return [FeaturesPayload(features=published), self.health(state), *events]

    def judge(
        self,
        state: MonitorState,
        seen: Observation,
        features: dict[str, float | None],
        circumstances: Circumstances,
    ) -> tuple[Events, dict[str, Prognosis]]:
        """The part of the step that learns, for a live window and a stored one alike.

        The window's age and time are in `state`. It adds to `features` those that it works out.
        """
        plan, age, time = self.plan, state.ageing.age, state.ageing.time
        usual, repeated = state.learned[USUAL].state, circumstances.repeated
        uncounted, motion = circumstances.uncounted, circumstances.motion
        if not circumstances.is_judged:
            if circumstances.is_sampled:
                plan.departures.rest(usual, time, features)
            counted = _fresh(features, uncounted)
            return limit_alarms(plan, state, counted, motion, time, judged=seen.judged), {}

        derived = plan.deriver.step(state.learned[DERIVED].state, age, features, uncounted)
        if given := derived.keys() & features.keys():  # by a row that lacks their inputs
            derived |= {name: features[name] for name in given if derived[name] is None}
        features |= derived
        if circumstances.faulty:
            features |= {n: None for n in features if channel_of(n) in circumstances.faulty}
        state.iso_zone = seen.iso_zone
        events = plan.vibration.step(
            state.learned[VIBRATION].state, seen, _fresh(features, repeated), state.board, time
        )
        expected, departures = plan.departures.step(
            usual,
            age,
            time,
            features,
            state.board,
            repeated=repeated,
            unchanged=circumstances.unchanged,
            is_sampled=circumstances.is_sampled,
            diagnosis=state.finding,
        )
        features |= expected
        events += departures + limit_alarms(
            plan, state, _fresh(features, uncounted), "running", time, judged=seen.judged
        )
        return events, self._forecasts(state, seen, features, circumstances)

    def takes_sample(self, state: MonitorState, *, is_judged: bool) -> bool:
        if not is_judged:
            return state.sampling.takes_stopped(state.ageing.time)
        is_timed = self.plan.age_unit == "s"
        return state.sampling.takes_running(state.ageing.age if is_timed else state.window)

    def step_between(self, state: MonitorState, seen: Observation) -> Events:
        """Take a source's reading between two windows. Only limits are judged on it."""
        time = seen.now if seen.time is None else seen.time
        motion = self.plan.running.between(seen.features, was_running=state.running)
        fresh, ageing = _fresh(seen.features, seen.repeated), state.ageing
        if seen.unchanged and state.running and time - ageing.time <= 2 * ageing.pace.usual_s:
            # The windows go on working out its level, for which the mean would stand in here.
            fresh = {**fresh, **{f"{channel}.level": None for channel in seen.unchanged}}
        events = limit_alarms(
            self.plan, state, fresh, motion, time, judged=seen.judged, between=True
        )
        return [self.health(state), *events, *self._alarm_actions(state, time)] if events else []

    def report_outage(self, state: MonitorState, faults: Mapping[str, str], now: float) -> Events:
        """Channels gave no window at all."""
        events: Events = []
        for channel, fault in faults.items():
            events += state.sensors[channel].report(channel, fault, state.board, now)
        state.prognosis = _withheld(state.prognosis)
        return [self.health(state), *events, *self._alarm_actions(state, now)]

    def health(self, state: MonitorState) -> HealthPayload:
        return health_of(self.plan, state)

    def _faults(self, state: MonitorState, seen: Observation) -> tuple[dict[str, str], set[str]]:
        """Why some channels cannot be believed, and those of them whose fault lasts."""
        for channel, value in seen.readings.items():
            history = state.sensors[channel].readings
            if state.running or value != history.last:  # at rest, a steady reading is not stuck
                history.take(self.plan.channels[channel], value)
        lasting = {name: w.readings.fault for name, w in state.sensors.items() if w.readings.fault}
        return {**lasting, **seen.faults}, {*lasting, *seen.lost}

    def _withhold_forecast(self, state: MonitorState, now: Circumstances) -> None:
        """A gap in the readings leaves the forecast as it stands."""
        faulty = {name for name, watch in state.sensors.items() if watch.fault}
        if now.is_judged:
            needed = set(map(channel_of, state.prognosis.indicator_features))
            if (channels := needed or self._channels_of[RUL]) and channels <= faulty:
                state.prognosis = _withheld(state.prognosis)
        elif now.motion == "unknown" and not self._running_channels & (set(now.faulty) - faulty):
            reason = "it is not known if the machine is running"
            state.prognosis = _withheld(state.prognosis, reason)

    def _motion(self, state: MonitorState, features: Features) -> Motion:
        motion = self.plan.running.step(state.learned[RUNNING].state, features)
        if motion == "started":  # all that was learned so far was the sensor's noise
            state.forget_wear(self.plan)
            state.sampling.after_window -= 1  # this window is the first
        if motion != "unknown":
            state.running = motion != "stopped"
        return motion

    def _forecasts(
        self, state: MonitorState, seen: Observation, features: Features, then: Circumstances
    ) -> dict[str, Prognosis]:
        forecasts: dict[str, Prognosis] = {}
        for key, prognoser in self.plan.prognosers.items():
            channels = self._channels_of[key]
            if not channels or not (
                channels.issubset(then.faulty) or channels.issubset(then.repeated)
            ):
                forecasts[key] = prognoser.step(
                    state.learned[key].state,
                    state.ageing.age,
                    features,
                    state.board.alarms,
                    seen.known_lives if key == RUL else None,
                )
        problem = None if seen.iso_zone else seen.flags.get("iso_unsupported")
        if problem and RUL in forecasts and forecasts[RUL].to_zone_d:
            forecasts[RUL] = Prognosis(phase="healthy", reason=problem)
        state.prognosis = forecasts.get(RUL, state.prognosis)
        return forecasts

    def _plan_actions(self, state: MonitorState, forecasts: Mapping[str, Prognosis]) -> Events:
        events: Events = []
        for name, key in self.plan.prognoser_of_action.items():
            if key in forecasts:
                rule = self.plan.settings.actions[name]
                unit = self.plan.units.get(rule.feature or "", "")
                events += self._planner(state, state.ageing.time).follow_forecast(
                    name, rule, state.actions[name], forecasts[key], unit
                )
        return events

    def _alarm_actions(self, state: MonitorState, now: float | None = None) -> Events:
        events: Events = []
        for name, rule in self._actions_on_alarms.items():
            events += self._planner(state, now or state.ageing.time).follow_alarm(name, rule)
        return events

    def _planner(self, state: MonitorState, time: float) -> Planner:
        return Planner(
            self.asset, state.board, state.ageing, self.plan.age_unit, state.finding, time
        )


def _fresh(features: Features, repeated: Collection[str]) -> Features:
    """A slower source's reading counts once towards persistence, however many windows it spans."""
    if not repeated:
        return features
    return {name: v for name, v in features.items() if channel_of(name) not in repeated}


def _withheld(prognosis: Prognosis, reason: str = "a sensor that it needs is faulty") -> Prognosis:
    """An old figure would go on looking current while the machine wears unseen."""
    return replace(prognosis, indicator=None, rul=None, reason=reason)
