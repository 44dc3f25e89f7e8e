"""A watched feature with conditions: the duty gives what is expected, and the rest is one level."""

import math
from typing import NamedTuple

import numpy as np

from wearwatch.behaviour import duty as kriging
from wearwatch.behaviour.duty import Array, DutyState
from wearwatch.behaviour.levels import JUMP_MARGINS
from wearwatch.behaviour.tolerance import Tolerance
from wearwatch.behaviour.watch import Residual, Unjudged, Watch, WatchState
from wearwatch.core.quantities import MINUTE_S
from wearwatch.core.settings import AgeUnit

READINGS_TO_MASTER = 30.0  # at a duty, after which it is learned no further
LEARNING_PACE_S = 5 * MINUTE_S  # readings of a known duty that come faster tell nothing new
DRIFT_READINGS = 32
NO_LAGS = np.zeros(0)


class Duty(NamedTuple):
    now: Array
    lags: Array


class ConditionedWatch(Watch):
    """`reference` has a value for each condition, or None for its usual one."""

    def __init__(
        self,
        tolerance: Tolerance,
        sensitivity: float,
        learning: float | None,
        age_unit: AgeUnit,
        reference: list[float | None],
    ) -> None:
        super().__init__(tolerance, sensitivity, learning, age_unit)
        self._reference = reference

    def step_at(
        self, state: WatchState, age: float, value: float, duty: Duty, *, is_damaged: bool | None
    ) -> Residual | Unjudged:
        self._grow_up(state, age, value)
        model = state.duty = state.duty or DutyState()
        if state.reference is None and state.phase == "settled":
            state.reference = kriging.commonest_duty(model, len(duty.now))
        lags = NO_LAGS if self.tolerance.is_vibration else duty.lags
        expectation = kriging.expect(model, duty.now, lags)
        found: Residual | Unjudged = "learning" if state.phase == "learning" else "new duty"
        if expectation.is_known:
            found = self._against_levels(state, value, expectation.value, is_damaged)
        if isinstance(found, Residual):
            state.drift += (value - found.expected - state.drift) / DRIFT_READINGS

        # Wear that shows at known duties is taken off, or it would be learned with a new one.
        wear = state.drift if self._is_worn(state) else 0.0
        is_young = state.phase != "settled" or expectation.readings < READINGS_TO_MASTER
        waited = math.inf if state.learned_at_age is None else age - state.learned_at_age
        is_due = state.levels is None or not self._timed or waited >= LEARNING_PACE_S
        if not expectation.is_known or (is_young and is_due and not wear):
            kriging.learn(model, duty.now, lags, value - wear, is_new=not expectation.is_known)
            state.learned_at_age = age
        return found

    def step_blind(self, state: WatchState, value: float) -> Residual | Unjudged:
        """With a condition missing, only a reading that no known duty explains is judged."""
        if state.is_load:
            return "load"
        if state.levels is None or state.duty is None or state.phase != "settled":
            return "no duty"
        lowest = state.duty.lowest if self.tolerance.both_ways else -math.inf
        expected = min(max(value, lowest), state.duty.highest) + state.levels.levels[0].usual
        residual = self._residual(state, state.levels, value, expected)
        return residual if abs(value - expected) > residual.limit else "no duty"

    def at_reference(self, state: WatchState, residual: Residual, duty: Duty) -> float | None:
        """What the feature would read at the reference duty, once that is known."""
        given = self._reference
        if state.duty is None or state.levels is None:
            return None
        if None in given and state.reference is None:
            return None
        chosen = [
            usual if value is None else value
            for value, usual in zip(given, state.reference or given, strict=True)
        ]
        lags = NO_LAGS if self.tolerance.is_vibration else np.zeros_like(duty.lags)
        there = kriging.expect(state.duty, np.array(chosen), lags)
        unexplained = residual.value - residual.expected + state.levels.levels[0].usual
        return there.value + unexplained if there.is_known else None

    def _is_worn(self, state: WatchState) -> bool:
        """Whether the drift is more than the model's own errors."""
        if (levels := state.levels) is None or self._is_trusting(state):
            return False
        drift = self.tolerance.harm(state.drift)
        if state.phase == "provisional":
            return drift > JUMP_MARGINS * self._margin(state)
        return drift > math.hypot(levels.noise / 2, levels.wander)
