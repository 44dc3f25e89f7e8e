"""Teaches the stages that start afresh in mid-life, by replaying the life so far in silence."""

from collections.abc import Iterable
from typing import NamedTuple

from wearwatch.core.quantities import parse_timestamp
from wearwatch.core.window import Features, channel_of
from wearwatch.monitor.departures import ANOMALY
from wearwatch.monitor.observation import Observation
from wearwatch.monitor.plan import RUL, USUAL
from wearwatch.monitor.state import MonitorState
from wearwatch.monitor.step import Monitor


class PastWindow(NamedTuple):
    window: int
    time: float
    age: float
    running: bool
    features: Features
    repeated: frozenset[str]


def recall(monitor: Monitor, state: MonitorState, past: Iterable[PastWindow]) -> None:
    """The stages in `state.untaught` get what they would have learned. Nothing is announced."""
    plan, standing = monitor.plan, state.board.alarms.get(ANOMALY)
    raised_at = parse_timestamp(standing.since) if standing and standing.since else None
    pupil = monitor.start()
    relearned = not state.relearned_at
    for each in past:
        if each.age < pupil.ageing.age:  # what came before was a standstill
            pupil = monitor.start()
        if not relearned and each.window > state.relearned_at:
            pupil.forget_usual(plan)
            relearned = True
        if standing and raised_at is not None and each.time >= raised_at:
            plan.departures.usual.settle(pupil.learned[USUAL].state.usual, [standing.feature or ""])
        features = {
            name: each.features.get(name) if each.window > _since(state, name) else None
            for name in plan.published
        }
        seen = Observation(features=features, now=each.time, repeated=each.repeated)
        pupil.ageing.age, pupil.ageing.time, pupil.running = each.age, each.time, each.running
        monitor.step_again(pupil, seen)
    if not relearned:
        pupil.forget_usual(plan)

    for name in state.untaught:
        state.learned[name] = pupil.learned[name]
    if RUL in state.untaught:
        state.prognosis = pupil.prognosis
    if (
        USUAL in state.untaught
        and standing
        and _since(state, standing.feature or "") < state.window
    ):
        plan.departures.uphold(state.learned[USUAL].state, standing)
    state.untaught = []


def _since(state: MonitorState, feature: str) -> int:
    """The last window in which the feature meant something else."""
    changed = state.meaning_changed_at
    return max(changed.get(feature, 0), changed.get(channel_of(feature), 0))
