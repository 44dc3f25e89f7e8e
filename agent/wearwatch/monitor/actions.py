"""Maintenance actions: when one falls due, by when, and in what words.

An action is slow to rise and far slower to go. Its date follows the forecast both ways, but with a
dead band and a delay, since every move is a message to someone who plans work.
"""

import math
from dataclasses import dataclass

import msgspec
from msgspec.structs import replace

from wearwatch.core.findings import Diagnosis, Rul
from wearwatch.core.quantities import (
    describe_number,
    describe_span,
    describe_time,
    format_time,
    parse_timestamp,
)
from wearwatch.core.settings import AgeUnit
from wearwatch.diagnosis.wording import evidence_sentence
from wearwatch.forecast.base import Prognosis
from wearwatch.messages.payloads import ActionPayload
from wearwatch.monitor.action_rule import ActionRule
from wearwatch.monitor.ageing import Ageing
from wearwatch.monitor.board import Board, Events
from wearwatch.monitor.replacement import time_to_act

WINDOWS_TO_BE_SURE = 3
WINDOWS_TO_WITHDRAW, NOTICES_TO_WITHDRAW = 50, 3.0
# The dead band, as the time to the date over the time that the forecast allows.
TOO_EARLY, TOO_LATE = 3 / 4, 5 / 4
LEAST_MOVE_IN_NOTICES = 1 / 15
DELAY_IN_ESTIMATES = 0.05
DIP = 0.9  # of the notice
FIRM = 0.5  # the least share of the estimate that a firm forecast's lower bound has
LIVES_TO_GO_BY_AGE = 3  # with fewer, a machine that shows no wear is not stopped for its age
MOST_WINDOWS_TO_WAIT = 64
DATE_ROUNDING_S = 0.001


class ActionWatch(msgspec.Struct):
    due_windows: int = 0
    due_age: float = 0.0
    clear_windows: int = 0
    clear_age: float = 0.0
    # How long the forecast has asked for a later date (1) or a nearer one (−1).
    drift: int = 0
    drift_windows: int = 0
    drift_age: float = 0.0
    postponed: bool = False  # by the last move
    reversals: int = 0  # postponements that turned out to lie beyond the failure


@dataclass(frozen=True, slots=True)
class Planner:
    """The circumstances of one window."""

    asset: str
    board: Board
    ageing: Ageing
    age_unit: AgeUnit
    diagnosis: Diagnosis | None
    time: float

    def follow_clock(self) -> Events:
        """Date again what was dated before the clock was set. It needs no new acknowledgement."""
        if (setting := self.ageing.clock_setting) is None:
            return []

        def is_off(time: str | None) -> bool:
            return format_time(setting.first_time) <= (time or "") <= format_time(setting.last_time)

        events: Events = []
        for action in self.board.actions.values():
            if action.since and is_off(action.since):
                action.since = format_time(parse_timestamp(action.since) + setting.shift_s)
            if action.due_by and is_off(action.time):
                due = parse_timestamp(action.due_by)
                action.time = format_time(parse_timestamp(action.time) + setting.shift_s)
                action.due_by = format_time(due + setting.shift_s)
                action.message = action.message.replace(
                    describe_time(due), describe_time(due + setting.shift_s), 1
                )
                events.append(replace(action))
        return events

    def follow_alarm(self, name: str, rule: ActionRule) -> Events:
        alarm = self.board.alarms.get(rule.alarm or "")
        if alarm is None:
            return self.board.clear_action(name, f"Withdrawn: the alarm {rule.alarm} has cleared.")
        too_mild = rule.severity == "critical" and alarm.severity != "critical"
        if name in self.board.actions or alarm.name in self.board.shelves or too_mild:
            return []
        due = self.time + rule.allowed_s
        action = ActionPayload(
            time=format_time(self.time),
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
        standing = self.board.actions.get(name)
        allowed = time_to_act(rul, self.ageing.age, rule.cost_ratio) if rul else math.inf
        watch.due_windows = watch.due_windows + 1 if allowed < notice else 0
        watch.due_age = watch.due_age + self.ageing.step if watch.due_windows else 0.0
        clear = allowed > NOTICES_TO_WITHDRAW * notice if rul else forecast.phase == "healthy"
        watch.clear_windows = watch.clear_windows + 1 if clear else 0
        watch.clear_age = watch.clear_age + self.ageing.step if clear else 0.0

        if standing and watch.clear_windows >= WINDOWS_TO_WITHDRAW:
            overdue = self.ageing.age > (standing.due_at_age or 0.0)
            if watch.clear_age > notice or overdue:
                message = "Withdrawn: the forecast has recovered and held."
                return self.board.clear_action(name, message)
        if rul is None:
            watch.drift = 0
            return []
        if standing:
            reached = forecast.phase == "failed" and bool(standing.rul and standing.rul.estimate)
            revised = forecast.revised or (standing.rul or rul).confidence != rul.confidence
            news = self._moves(standing, watch, rul, allowed, notice) or reached or revised
        else:
            watch.drift, watch.postponed, watch.reversals = 0, False, 0
            news = self._rises(rule, watch, forecast, rul, allowed)
        if not news:
            return []
        is_missed = standing and self._left(standing) <= 0 and allowed <= self._least_move(notice)
        action = self._planned(name, rule, forecast, rul, 0.0 if is_missed else allowed, unit)
        if standing and is_missed:
            action.due_by, action.due_at_age = standing.due_by, standing.due_at_age
            action.acknowledged = standing.acknowledged
        return self.board.raise_action(action, self.time)

    def _rises(
        self, rule: ActionRule, watch: ActionWatch, forecast: Prognosis, rul: Rul, allowed: float
    ) -> bool:
        notice = rule.notice.amount if rule.notice else 0.0
        is_firm = rul.low >= FIRM * rul.estimate
        by_age = forecast.phase == "healthy" and (rul.method == "age" or rul.estimate > notice)
        if not watch.due_windows or (by_age and not is_firm and 0 < rul.lives < LIVES_TO_GO_BY_AGE):
            return False
        is_firm |= rule.cost_ratio is not None  # costs have weighed the interval already
        if not is_firm and rul.estimate > NOTICES_TO_WITHDRAW * notice:
            return False
        if self._is_near(notice) or forecast.phase == "failed":
            return True
        # A forecast that only dips into the notice may be out again at its next review.
        has_held = watch.due_age >= DELAY_IN_ESTIMATES * rul.estimate or allowed < DIP * notice
        # Just after onset the interval is wide, and its lower bound far too early. Waiting for
        # a firmer one may use up half of the time to act, or of what the estimate can spare.
        has_waited = watch.due_age >= max(allowed, min(notice, rul.estimate - notice) / 2)
        return watch.due_windows >= WINDOWS_TO_BE_SURE and has_held and (is_firm or has_waited)

    def _least_move(self, notice: float) -> float:
        return max(LEAST_MOVE_IN_NOTICES * notice, self.ageing.step)

    def _is_near(self, amount: float) -> bool:
        """With windows far apart, waiting to be sure would use up this much of the life."""
        usual = self.ageing.pace.usual_s if self.age_unit == "s" else 0.0  # not one long gap
        return amount <= WINDOWS_TO_BE_SURE * min(self.ageing.step, usual or math.inf)

    def _moves(
        self, standing: ActionPayload, watch: ActionWatch, rul: Rul, allowed: float, notice: float
    ) -> bool:
        """Whether the date has disagreed with the forecast by enough, and for long enough."""
        left = max(self._left(standing), 0.0)
        least_move = self._least_move(notice)
        after_failure = left > rul.estimate and left - allowed > 0.01 * left + DATE_ROUNDING_S
        # By age alone, each day that it survives would put the date off by another.
        later = rul.method != "age" and left < min(TOO_EARLY * allowed, allowed - least_move)
        nearer = after_failure or left > max(TOO_LATE * allowed, allowed + least_move)
        if (drift := 1 if later else -1 if nearer else 0) != watch.drift:
            watch.drift, watch.drift_windows, watch.drift_age = drift, 0, 0.0
        if not drift:
            return False
        watch.drift_windows += 1
        watch.drift_age += self.ageing.step

        if after_failure:
            watch.reversals += watch.postponed
        elif self._is_near(left):
            # Back off, or a forecast that swings would take the date with it each time.
            if watch.drift_windows < min(2**watch.reversals, MOST_WINDOWS_TO_WAIT):
                return False
        elif (
            watch.drift_windows < WINDOWS_TO_BE_SURE
            or watch.drift_age < DELAY_IN_ESTIMATES * rul.estimate
        ):
            return False
        watch.drift, watch.postponed = 0, drift > 0
        return True

    def _left(self, standing: ActionPayload) -> float:
        """The running time or cycles until the date, which a long stop or a new duty changes."""
        if standing.due_by is not None:
            due = parse_timestamp(standing.due_by)
            left = self.ageing.amount_until(due, self.age_unit)
            if left is not None:
                return left
        return (standing.due_at_age or 0.0) - self.ageing.age

    def _planned(
        self, name: str, rule: ActionRule, forecast: Prognosis, rul: Rul, allowed: float, unit: str
    ) -> ActionPayload:
        due = self.ageing.date_after(allowed, self.age_unit)
        if allowed <= 0:
            when = "now"
        elif due is None:
            when = f"within {describe_span(allowed, rul.unit)}"
        else:
            when = f"by {describe_time(due)}"
        if rule.cost_ratio and allowed > 0:
            when += ", when it costs least"
        if rule.level is None:
            event = "ISO zone D" if rul.until == "zone_d" else "its failure level"
        else:
            event = f"{describe_number(rule.level, unit)} on {rule.feature}"
        if forecast.phase == "failed":
            why = f"it has reached {event}"
        else:
            why = f"it is expected to reach {event} in {describe_rul(rul)}"
        return ActionPayload(
            time=format_time(self.time),
            name=name,
            active=True,
            due_by=None if due is None else format_time(due),
            due_at_age=self.ageing.age + allowed,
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
