"""Puts the model of usual behaviour before its two judges, and posts what they find."""

from collections.abc import Mapping

import msgspec

from wearwatch.behaviour.conditioned import ConditionedWatch, Duty
from wearwatch.behaviour.correction import CORRECTED
from wearwatch.behaviour.tolerance import tolerance_of
from wearwatch.behaviour.usual import AT_REFERENCE, EXPECTED, UsualBehaviour, UsualState
from wearwatch.behaviour.watch import Unjudged, Watch
from wearwatch.behaviour.watched import default_features
from wearwatch.core.channel import Channel
from wearwatch.core.errors import SettingError, require_name
from wearwatch.core.findings import Diagnosis
from wearwatch.core.settings import AgeUnit, length_of
from wearwatch.core.window import Features, channel_of
from wearwatch.features.extractor import FeatureInfo
from wearwatch.messages.payloads import AlarmPayload, Departure, Flag, NoticePayload
from wearwatch.monitor.anomaly import AnomalyJudge, AnomalyState, Verdict
from wearwatch.monitor.board import Board, Events
from wearwatch.monitor.change import ChangeJudge, ChangeState
from wearwatch.monitor.settings import MonitorSettings, RunningRule
from wearwatch.monitor.wear_alarms import Finding, change_notice, post_finding

ANOMALY, CHANGE = "anomaly", "change"
MOST_TOLD, GROWTH_TO_RETELL = 5, 3.0
_WHY_UNJUDGED: dict[Unjudged, tuple[Flag, str]] = {
    "new duty": ("not_judged", "not judged yet: this duty is new, and is being learned"),
    "no duty": ("not_judged", "a condition is missing, so only what no duty explains is judged"),
    "load": ("like_a_load", "not judged, as it swings like a load. If so, add it to `conditions`"),
}


class DeparturesState(msgspec.Struct):
    usual: UsualState = msgspec.field(default_factory=UsualState)
    anomaly: AnomalyState = msgspec.field(default_factory=AnomalyState)
    change: ChangeState = msgspec.field(default_factory=ChangeState)
    unjudged: dict[str, Unjudged] = {}


class Departures:
    """Raises SettingError, with keys below the asset, for settings that do not fit."""

    def __init__(
        self,
        settings: MonitorSettings,
        channels: Mapping[str, Channel],
        available: Mapping[str, FeatureInfo],
        age_unit: AgeUnit,
    ) -> None:
        anomaly, conditions = settings.anomaly, settings.conditions
        may_alarm = _watched(settings, channels, available)
        learning = length_of(anomaly.learning, age_unit, "anomaly", "learning")
        tolerances = {
            name: tolerance_of(
                channels[channel_of(name)],
                name.removesuffix(CORRECTED).partition(".")[2],
                is_named=anomaly.features is not None,
            )
            for name in may_alarm
        }
        reference = [settings.reference.get(name) for name in conditions]
        chosen = anomaly.sensitivity, learning, age_unit
        watches = {
            name: ConditionedWatch(tolerance, *chosen, reference)
            if conditions
            else Watch(tolerance, *chosen)
            for name, tolerance in tolerances.items()
        }
        self.usual = UsualBehaviour(watches, conditions, available, has_lags=age_unit == "s")
        alarming = {name: each for name, each in tolerances.items() if may_alarm[name]}
        self._anomaly = AnomalyJudge(alarming, timed=age_unit == "s")
        self._change = ChangeJudge(tolerances, anomaly.sensitivity)
        self._units = {name: available[name].unit for name in watches}
        self.watched = sorted(watches, key=lambda name: not may_alarm[name])
        self.alarming = list(alarming)
        self.expected = {name: name + EXPECTED for name in self.watched}
        self.at_reference = {name: name + AT_REFERENCE for name in self.watched if conditions}
        self.fingerprint = (may_alarm, anomaly, conditions, reference)

    def start(self) -> DeparturesState:
        return DeparturesState()

    def step(
        self,
        state: DeparturesState,
        age: float,
        fresh: Features,
        duty: Duty | None,
        board: Board,
        time: float,
        diagnosis: Diagnosis | None,
    ) -> tuple[dict[str, float | None], Events]:
        """Take one running window. Gives the expected values and those at the reference duty."""
        comparison = self.usual.compare(state.usual, age, fresh, duty)
        if state.unjudged or comparison.unjudged:
            still = {n: why for n, why in state.unjudged.items() if n not in comparison.residuals}
            state.unjudged = still | comparison.unjudged
            for name, why in comparison.unjudged.items():
                if why == "load":  # what it showed before that was known counts for nothing
                    state.change.charts.pop(name, None)
                    state.anomaly.records.pop(name, None)
        shifts = self._change.step(state.change, age, comparison.residuals)
        verdict = self._anomaly.step(state.anomaly, age, comparison.residuals)
        self.usual.settle(state.usual, verdict.evidence)

        events: Events = []
        found = [self._departure(n, s.expected, s.value) for n, s in shifts.items()]
        if not found:
            events += board.clear_notice(CHANGE, "The readings are as usual again.")
        elif _is_news(board.notices.get(CHANGE), found):
            events += board.raise_notice(change_notice(CHANGE, found[:MOST_TOLD]), time)
        return comparison.features, events + self._post_anomaly(verdict, board, time, diagnosis)

    def flags(self, state: DeparturesState) -> dict[Flag, str]:
        """Which features are not being judged, and why."""
        flags: dict[Flag, str] = {}
        for reason, (flag, words) in _WHY_UNJUDGED.items() if state.unjudged else ():
            if names := [name for name, why in state.unjudged.items() if why == reason]:
                flags[flag] = f"{', '.join(names)}: {words}"
        return flags

    def uphold(self, state: DeparturesState, alarm: AlarmPayload) -> None:
        """After learning anew, an alarm that stood goes on until its feature has been calm."""
        name = alarm.feature or ""
        if name in self._anomaly.features and alarm.severity:
            self._anomaly.uphold(state.anomaly, name, alarm.severity)

    def _post_anomaly(
        self, verdict: Verdict, board: Board, time: float, diagnosis: Diagnosis | None
    ) -> Events:
        if verdict.severity is None:
            return board.clear_alarm(ANOMALY, "No feature is beyond its learned limit now.")
        if not verdict.evidence:  # upheld, with no reading yet to tell of
            return []
        found = [self._departure(n, e.expected, e.value) for n, e in verdict.evidence.items()]
        name = found[0].feature
        limit = self.usual.as_read(name, verdict.evidence[name].limit)
        finding = Finding(
            verdict.severity, name, found[0].value, limit, found[0].unit, found[:MOST_TOLD]
        )
        of_vibration = self.usual.watches[name].tolerance.is_vibration
        return post_finding(board, ANOMALY, finding, diagnosis if of_vibration else None, time)

    def _departure(self, name: str, expected: float, value: float) -> Departure:
        as_read = self.usual.as_read
        return Departure(name, as_read(name, expected), as_read(name, value), self._units[name])


def _is_news(standing: NoticePayload | None, found: list[Departure]) -> bool:
    """A standing notice is told again when another feature leads it, or it has grown threefold."""
    if standing is None:
        return True
    leader = found[0]
    for told in standing.departures:
        if told.feature == leader.feature:
            return abs(leader.value - leader.expected) > GROWTH_TO_RETELL * abs(
                told.value - told.expected
            )
    return len(standing.departures) < MOST_TOLD


def _watched(
    settings: MonitorSettings, channels: Mapping[str, Channel], available: Mapping[str, FeatureInfo]
) -> dict[str, bool]:
    named, conditions = settings.anomaly.features, settings.conditions
    for position, name in enumerate(named or ()):
        require_name("feature", name, available, "anomaly", "features", position)
        if name in conditions:
            problem = f"'{name}' is one of the `conditions` too. Keep it in one of the two"
            raise SettingError(problem, "anomaly", "features", position)
    if not settings.anomaly.enabled:
        return {}
    if named:
        return dict.fromkeys(named, True)
    of_duty = [*conditions, *(n for fix in settings.correct.values() for n in fix.conditions)]
    if isinstance(settings.running, RunningRule):
        of_duty.append(settings.running.feature)
    if settings.speed:
        of_duty += filter(None, (settings.speed.channel, settings.speed.tachometer))
    chosen = default_features(channels, available, set(map(channel_of, of_duty)))
    return {name: may_alarm for name, may_alarm in chosen.items() if name not in conditions}
