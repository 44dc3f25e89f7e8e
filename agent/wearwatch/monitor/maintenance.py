"""What people and a changed config do to a monitor's state: commands, and rules that are gone."""

import msgspec

from wearwatch.core.errors import InputError, require_name, suggest
from wearwatch.core.quantities import describe_span
from wearwatch.messages.commands import Ack, Command, Maintained, Relearn, Shelve
from wearwatch.messages.payloads import ActionPayload, AlarmPayload
from wearwatch.monitor.board import Events
from wearwatch.monitor.departure_reports import ANOMALY
from wearwatch.monitor.plan import RUNNING, SENSOR_PREFIX, Plan
from wearwatch.monitor.state import MonitorState

REMOVED = "Withdrawn: it was removed from the configuration."


class Done(msgspec.Struct):
    message: str
    events: Events


def apply_command(plan: Plan, state: MonitorState, command: Command, now: float) -> Done:
    """Raises InputError, with the state untouched, where the command does not apply."""
    if isinstance(command, Ack):
        return _acknowledge(state, command)
    if isinstance(command, Shelve):
        return _shelve(plan, state, command, now)
    if isinstance(command, Relearn):
        return _relearn(plan, state)
    return _close_life(plan, state, command)


def _acknowledge(state: MonitorState, command: Ack) -> Done:
    board = state.board
    chosen: list[AlarmPayload | ActionPayload] = []
    for what, name, standing in (
        ("alarm", command.alarm, board.alarms),
        ("action", command.action, board.actions),
    ):
        if command.alarm is None and command.action is None:
            chosen += standing.values()
        elif name is not None and name in standing:
            chosen.append(standing[name])
        elif name is not None:
            raise InputError(f"no {what} '{name}' stands. {suggest(name, standing)}")
    names = ", ".join(item.name for item in chosen)
    return Done(
        f"Acknowledged {names}." if chosen else "Nothing stands to be acknowledged.",
        [event for item in chosen for event in board.acknowledge(item)],
    )


def _shelve(plan: Plan, state: MonitorState, command: Shelve, now: float) -> Done:
    name = command.alarm
    require_name("alarm", name, plan.alarm_names)
    if not command.duration_s:
        return Done(f"Took {name} off the shelf.", state.board.unshelve(name))
    blank = AlarmPayload(
        name=name,
        active=False,
        severity=None,
        cause="sensor" if name.startswith(SENSOR_PREFIX) else "wear",
        feature=None,
        value=None,
        limit=None,
        message="The alarm does not stand.",
    )
    return Done(
        f"Shelved {name} for {describe_span(command.duration_s)}.",
        state.board.shelve(blank, now, command.duration_s),
    )


def _relearn(plan: Plan, state: MonitorState) -> Done:
    message = "Cleared: the present is taken as usual."
    events = state.board.clear_alarm(ANOMALY, message)
    for name in list(state.board.notices):
        events += state.board.clear_notice(name, message)
    for name, rule in plan.settings.actions.items():
        if rule.alarm == ANOMALY:
            events += state.board.clear_action(name, message)
    state.forget_usual(plan)
    _forget_running_level(state)
    return Done(f"The present is taken as usual. Life {state.life} goes on at its age.", events)


def _forget_running_level(state: MonitorState) -> None:
    running = state.learned[RUNNING]
    running.state = running.state.after_repair()


def _close_life(plan: Plan, state: MonitorState, command: Maintained) -> Done:
    if not state.ageing.started:
        raise InputError(
            f"the asset has not run in life {state.life}, so there is nothing to close"
        )
    events = begin_afresh(plan, state)
    # A shelf that hid the old part's wear must not hide the new part's.
    for name in [name for name in state.board.shelves if not name.startswith(SENSOR_PREFIX)]:
        events += state.board.unshelve(name)
    state.life += 1
    return Done(
        f"Closed life {state.life - 1} as {command.outcome}. A new baseline begins.", events
    )


def begin_afresh(plan: Plan, state: MonitorState) -> Events:
    state.forget_wear(plan)
    state.held_over = plan.channels_of_health
    _forget_running_level(state)
    return state.board.clear_all("Cleared by maintenance.", keep_sensor_alarms=True)


def inherit_windows(plan: Plan, state: MonitorState, after_window: int, age: float) -> None:
    """The life that has just begun did so earlier, and the history must teach it the rest."""
    state.ageing.age, state.ageing.started = age, age > 0 or state.running
    state.held_over = []
    state.sampling.after_window, state.inherited_to = after_window, state.window
    state.untaught = [name for name, stage in plan.stages.items() if stage.from_history]


def withdraw_removed(plan: Plan, state: MonitorState) -> Events:
    """Clear the notices, alarms and actions whose rules are gone."""
    board = state.board
    events: Events = []
    for name in [name for name in board.alarms if name not in plan.alarm_names]:
        events += board.clear_alarm(name, REMOVED)
    for name in [name for name in board.notices if name not in plan.notice_names]:
        events += board.clear_notice(name, REMOVED)
    for name in [name for name in board.actions if name not in plan.settings.actions]:
        events += board.clear_action(name, REMOVED)
    return events
