"""Maintenance actions: when one falls due, by when, and in what words.

An action is slow to rise and far slower to go, and its date moves only when it is plainly wrong.
"""

from dataclasses import dataclass

import msgspec

from wearwatch.core.findings import Diagnosis, Rul
from wearwatch.core.quantities import (
    describe_number,
    describe_span,
    describe_time,
    format_time,
)
from wearwatch.core.settings import AgeUnit
from wearwatch.forecast.base import Prognosis
from wearwatch.messages.payloads import ActionPayload
from wearwatch.monitor.ageing import Ageing
from wearwatch.monitor.board import Board, Events
from wearwatch.monitor.settings import ActionRule
from wearwatch.monitor.wear_alarms import evidence_sentence

WINDOWS_TO_RAISE = 3
WINDOWS_TO_WITHDRAW, NOTICES_TO_WITHDRAW = 50, 3.0
NOTICES_TO_POSTPONE = 2.0
SHARE_LEFT_TO_MOVE, SHARE_OF_NOTICE_TO_MOVE = 0.5, 0.5


class ActionWatch(msgspec.Struct):
    due_windows: int = 0
    clear_windows: int = 0
    clear_age: float = 0.0
    postponed: bool = False  # once only: the first date came from the earliest, roughest forecast


@dataclass(frozen=True, slots=True)
class Planner:
    """The circumstances of one window."""

    asset: str
    board: Board
    ageing: Ageing
    age_unit: AgeUnit
    diagnosis: Diagnosis | None
    time: float

    def follow_alarm(self, name: str, rule: ActionRule) -> Events:
        alarm = self.board.alarms.get(rule.alarm or "")
        if alarm is None:
            return self.board.clear_action(name, f"Withdrawn: the alarm {rule.alarm} has cleared.")
        too_mild = rule.severity == "critical" and alarm.severity != "critical"
        if name in self.board.actions or alarm.name in self.board.shelves or too_mild:
            return []
        due = self.time + rule.allowed_s
        action = ActionPayload(
            name=name,
            active=True,
            due_by=format_time(due),
            message=f"{self._task(name, rule)} by {describe_time(due)}: {alarm.message}",
            task=self._task(name, rule),
            rule="alarm",
            alarm=alarm.name,
            feature=alarm.feature,
            value=alarm.value,
            diagnosis=alarm.diagnosis,
        )
        return self.board.raise_action(action, self.time)

    def follow_forecast(
        self, name: str, rule: ActionRule, watch: ActionWatch, forecast: Prognosis, unit: str
    ) -> Events:
        notice = rule.notice.amount if rule.notice else 0.0
        rul = forecast.rul
        due = rul is not None and rul.low < notice
        watch.due_windows = watch.due_windows + 1 if due else 0
        clear = rul.low > NOTICES_TO_WITHDRAW * notice if rul else forecast.phase == "healthy"
        watch.clear_windows = watch.clear_windows + 1 if clear else 0
        watch.clear_age = watch.clear_age + self.ageing.step if clear else 0.0

        if watch.clear_windows >= WINDOWS_TO_WITHDRAW and watch.clear_age > notice:
            return self.board.clear_action(name, "Withdrawn: the forecast has recovered and held.")
        if rul is None:
            return []
        if standing := self.board.actions.get(name):
            left = (standing.due_at_age or 0.0) - self.ageing.age
            news = rul.low < min(SHARE_LEFT_TO_MOVE * left, left - SHARE_OF_NOTICE_TO_MOVE * notice)
            if left <= 0 and rul.low > NOTICES_TO_POSTPONE * notice and not watch.postponed:
                news = watch.postponed = True
        else:
            watch.postponed = False
            # With windows far apart, waiting to be sure would use up the notice.
            hurry = notice <= WINDOWS_TO_RAISE * self.ageing.step or forecast.phase == "failed"
            news = watch.due_windows >= (1 if hurry else WINDOWS_TO_RAISE)
        if not news:
            return []
        return self.board.raise_action(self._planned(name, rule, forecast, rul, unit), self.time)

    def _planned(
        self, name: str, rule: ActionRule, forecast: Prognosis, rul: Rul, unit: str
    ) -> ActionPayload:
        due = self.ageing.date_after(rul.low, self.age_unit)
        if rul.low <= 0:
            when = "now"
        elif due is None:
            when = f"within {describe_span(rul.low, rul.unit)}"
        else:
            when = f"by {describe_time(due)}"
        if rule.level is None:
            event = "its failure level"
        else:
            event = f"{describe_number(rule.level, unit)} on {rule.feature}"
        if forecast.phase == "failed":
            why = f"it has reached {event}"
        else:
            why = f"it is expected to reach {event} in {describe_rul(rul)}"
        return ActionPayload(
            name=name,
            active=True,
            due_by=None if due is None else format_time(due),
            due_at_age=self.ageing.age + rul.low,
            message=f"{self._task(name, rule)} {when}: {why}.{evidence_sentence(self.diagnosis)}",
            task=self._task(name, rule),
            rule="rul" if rule.level is None else "level",
            rul=rul,
            feature=rule.feature,
            value=forecast.indicator,
            level=forecast.fails_at,
            diagnosis=self.diagnosis,
        )

    def _task(self, name: str, rule: ActionRule) -> str:
        verb = name.replace("_", " ").replace("-", " ")
        return rule.task.rstrip(".") if rule.task else f"{verb[:1].upper()}{verb[1:]} {self.asset}"


def describe_rul(rul: Rul) -> str:
    estimate, low, high = (describe_span(x, rul.unit) for x in (rul.estimate, rul.low, rul.high))
    running = " of running" if rul.unit == "s" else ""
    return f"{'at least' if rul.at_least else 'about'} {estimate}{running} ({low} to {high})"
