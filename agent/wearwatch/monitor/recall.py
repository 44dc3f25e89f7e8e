"""Teaches the stages that start afresh in mid-life, by replaying the life so far in silence."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from msgspec.structs import replace

from wearwatch.core.circumstances import Circumstances
from wearwatch.core.quantities import parse_timestamp
from wearwatch.core.window import Features, channel_of
from wearwatch.forecast.base import Lessons
from wearwatch.messages.payloads import AlarmPayload
from wearwatch.monitor.departure_reports import ANOMALY
from wearwatch.monitor.observation import Observation
from wearwatch.monitor.plan import DERIVED, RUL, USUAL, Plan
from wearwatch.monitor.state import MonitorState
from wearwatch.monitor.step import Monitor

# Before these newest windows, only the sampled ones are replayed, which bounds the wait.
WHOLE_WINDOWS = 20_000


class PastWindow(NamedTuple):
    window: int
    time: float
    age: float
    features: Features
    circumstances: Circumstances
    is_recorded: bool = True  # else the circumstances are inferred, and no sampling is known


def recall(
    monitor: Monitor, state: MonitorState, past: Iterable[PastWindow], lives: Lessons | None
) -> Iterator[None]:
    """The stages in `state.untaught` get what they would have learned. Nothing is announced.

    It yields after each window, so that other work can go on. `state` changes only at the end.
    A life that has only inherited windows also gets the alarms and notices that they warrant.
    """
    replayed, sampled, first_time = monitor.start(), 0, None
    relearned_at = state.relearned_at
    is_new = (
        state.inherited_to == state.window
        and state.sampling.began is None
        and USUAL in state.untaught
    )
    for each in past:
        if each.circumstances.motion == "started" or each.age < replayed.ageing.age:
            replayed.forget_wear(monitor.plan)
        if relearned_at and each.window > relearned_at:
            replayed.forget_usual(monitor.plan)
            relearned_at = 0
        replayed.window, replayed.ageing.age, replayed.ageing.time = (
            each.window,
            each.age,
            each.time,
        )
        circumstances = each.circumstances
        if not each.is_recorded or each.window <= state.inherited_to:  # sampled for an old life
            is_sampled = monitor.takes_sample(replayed, is_judged=circumstances.is_judged)
            circumstances = replace(circumstances, is_sampled=is_sampled)
        if each.is_recorded and each.window > state.sampling.after_window:
            sampled += circumstances.is_sampled
        if circumstances.is_sampled or each.window > state.window - WHOLE_WINDOWS:
            features = _features(monitor.plan, state, each)
            seen = Observation(features=features, now=each.time, known_lives=lives)
            monitor.judge(
                replayed, seen, features, _by_present_rule(monitor, circumstances, features)
            )
            first_time = each.time if first_time is None else first_time
        yield
    if relearned_at:
        replayed.forget_usual(monitor.plan)
    _adopt(monitor, state, replayed, first_time, is_whole=sampled >= state.sampling.count)
    if is_new:
        state.sampling = replace(replayed.sampling, after_window=state.sampling.after_window)
        state.board.alarms |= replayed.board.alarms
        state.board.notices |= replayed.board.notices


def go_on_untaught(monitor: Monitor, state: MonitorState) -> None:
    """With no history, the old model stays, and the other stages learn from now on."""
    _adopt(monitor, state, monitor.start(), None, is_whole=False)


def _features(plan: Plan, state: MonitorState, past: PastWindow) -> dict[str, float | None]:
    """Those that still mean the same."""
    names = plan.measured
    if not past.is_recorded and not past.features.keys() >= set(plan.deriver.inputs):
        names = [*names, *plan.stages[DERIVED].features]  # they cannot be worked out again
    return {n: past.features.get(n) if past.window > _since(state, n) else None for n in names}


def _by_present_rule(monitor: Monitor, then: Circumstances, features: Features) -> Circumstances:
    """A `running` rule holds for the past too, where its feature was stored."""
    if (motion := monitor.plan.running.by_rule(features)) is None:
        return then
    return replace(then, motion=motion, is_judged=motion == "running")


def _adopt(
    monitor: Monitor,
    state: MonitorState,
    replayed: MonitorState,
    first_time: float | None,
    *,
    is_whole: bool,
) -> None:
    untaught, state.untaught = set(state.untaught), []
    old_usual = state.learned[USUAL].state
    has_old_model = old_usual.known.model is not None
    if not is_whole and has_old_model and USUAL in untaught:
        old_usual.is_kept = True
        untaught.remove(USUAL)
    for name in untaught:
        state.learned[name] = replayed.learned[name]
    if RUL in untaught:
        state.prognosis = replayed.prognosis
    if state.sampling.began is None:  # stored by a release that did not sample
        state.sampling.began = replayed.sampling.began
    alarm = state.board.alarms.get(ANOMALY)
    if USUAL in untaught and alarm and not _was_just_remeasured(monitor.plan, state, alarm):
        raised_at = parse_timestamp(alarm.since) if alarm.since else 0.0
        monitor.plan.departures.uphold(
            state.learned[USUAL].state,
            alarm,
            was_seen_rising=first_time is not None and first_time < raised_at,
            holds=not has_old_model,
        )


def _was_just_remeasured(plan: Plan, state: MonitorState, alarm: AlarmPayload) -> bool:
    feature = alarm.feature or ""
    measured = feature if feature in plan.measured else channel_of(feature)
    return _since(state, measured) >= state.window


def _since(state: MonitorState, feature: str) -> int:
    """The last window in which the feature meant something else."""
    changed = state.meaning_changed_at
    return max(changed.get(feature, 0), changed.get(channel_of(feature), 0)) if changed else 0
