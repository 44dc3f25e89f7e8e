"""One watched feature: what was expected of a reading, and how far off it may be.

It passes through three phases. While `learning`, all is healthy. While `provisional`, a jump may be
a duty not met before, and a rise is learned once it is back. When `settled`, it only compares.
"""

import math
from dataclasses import dataclass
from typing import Literal

import msgspec

from wearwatch.behaviour.duty import DutyState
from wearwatch.behaviour.excursions import Excursions, Swing
from wearwatch.behaviour.levels import JUMP_MARGINS, Level, Levels
from wearwatch.behaviour.tolerance import Tolerance
from wearwatch.core.quantities import DAY_S
from wearwatch.core.settings import AgeUnit

Phase = Literal["learning", "provisional", "settled"]
Unjudged = Literal["learning", "new duty", "no duty", "load"]

FIRST_READINGS = 20
PROVISIONAL_S = 7 * DAY_S
LIMIT_WANDERS, LIMIT_NOISES = 3.0, 4.0  # the scatter's part in a limit
SEASON_WANDERS, SEASON_MARGINS = 10.0, 2.0  # where there is weather, what a year brings at most
LEVEL_MEMORY_S = 30 * DAY_S  # a level that was left longer ago explains no glide towards it
CREPT_MARGINS = 1 / 3


@dataclass(slots=True)
class Residual:
    """A reading beside what is usual. Vibration's figures are logarithms."""

    value: float
    expected: float
    limit: float  # how far from `expected` an anomaly begins
    margin: float
    noise: float
    wander: float
    readings: int  # that those two rest on
    level: int
    phase: Phase
    may_be_duty: float = 0.0  # how far from `expected` a change of duty could explain it
    is_knock: bool = False  # a few blows make up the waveform's level


class WatchState(msgspec.Struct, array_like=True):
    phase: Phase = "learning"
    first_age: float | None = None
    age: float = 0.0
    first: list[float] = []
    levels: Levels | None = None
    size: float = 0.0  # the mean magnitude in early life
    sized: int = 0
    is_warming_up: bool = True
    swing: Swing | None = None
    is_load: bool = False
    has_impacts: bool = False  # now, or since the jump under way began
    weather: Excursions | None = None
    duty: DutyState | None = None
    learned_at_age: float | None = None
    drift: float = 0.0  # the residual of late, across duties
    reference: list[float] | None = None


class Watch:
    """`learning` is a length of life, or None for the default."""

    def __init__(
        self,
        tolerance: Tolerance,
        sensitivity: float,
        learning: float | None,
        age_unit: AgeUnit,
    ) -> None:
        self.tolerance = tolerance
        self._sensitivity, self._learning = sensitivity, learning
        self._timed = age_unit == "s"

    def step(
        self, state: WatchState, age: float, value: float, *, is_damaged: bool | None
    ) -> Residual | Unjudged:
        """`is_damaged` is what a waveform's shape says; None with none."""
        self._grow_up(state, age, value)
        return self._against_levels(state, value, 0.0, is_damaged)

    def _grow_up(self, state: WatchState, age: float, value: float) -> None:
        state.age = age
        if state.phase == "settled":
            return
        if state.first_age is None:
            state.first_age = age
        state.sized += 1
        state.size += (abs(value) - state.size) / state.sized
        if (levels := state.levels) is None:
            return
        span = age - state.first_age
        if self._learning is not None or not self._timed:
            state.phase = "settled" if span >= (self._learning or 0.0) else "learning"
        elif span >= PROVISIONAL_S:
            state.phase = "settled"
        elif span >= DAY_S or not self.tolerance.share:  # a share of a night's size is no margin
            state.phase = "provisional"
        state.is_warming_up = span < DAY_S and not self.tolerance.is_vibration
        if state.phase == "settled":
            for level in levels.levels:
                away = level.pending_sum / (level.pending_weight or 1.0)
                if self.tolerance.harm(away) < JUMP_MARGINS * self._margin(state):
                    levels.accept(level)
        if self.tolerance.may_be_load:
            state.is_load = _swing(state, levels) > self.tolerance.share * state.size

    def _against_levels(
        self, state: WatchState, value: float, by_duty: float, is_damaged: bool | None
    ) -> Residual | Unjudged:
        reading = value - by_duty
        if (levels := state.levels) is None:
            state.first.append(reading)
            if len(state.first) >= FIRST_READINGS // (1 if self._learning is None else 2):
                first, state.first = state.first, []
                state.levels = Levels.of(first)
                for each in first:
                    self._level_of(state, state.levels, each, looks_worn=False)
            return "learning"
        if state.is_load and state.phase == "settled":
            return "load"

        current = levels.levels[levels.current]
        has_crept = current.now - current.usual > CREPT_MARGINS * self._margin(state)
        state.has_impacts = bool(is_damaged or (state.has_impacts and levels.strays))
        looks_worn = is_damaged is not None and (state.has_impacts or has_crept)
        level = self._level_of(state, levels, reading, looks_worn=looks_worn)
        if not levels.strays:
            level.seen_at_age = state.age
        if state.phase == "learning":
            return "learning"
        if state.is_load:
            return "load"
        is_provisional = state.phase == "provisional"
        if is_provisional and looks_worn and not level.proven:
            level = min(level, _highest_proven(levels), key=lambda each: each.usual)
        residual = self._residual(state, levels, value, by_duty + level.usual)
        if len(levels.levels) > 1:
            residual.may_be_duty = (
                levels.towards_another(level, reading, state.age - LEVEL_MEMORY_S) + residual.limit
            )
        if is_provisional and not looks_worn:
            untried = self.tolerance.provisional * (residual.margin or 1e-30)
            residual.may_be_duty = max(residual.may_be_duty, untried)
        if self.tolerance.has_seasons and not is_provisional:
            state.weather = state.weather or Excursions()
            state.weather.add(value - residual.expected, residual.limit / 2)
        return residual

    def _level_of(
        self, state: WatchState, levels: Levels, reading: float, *, looks_worn: bool
    ) -> Level:
        """Places a reading, learns from it in early life, and gives the level to judge it by."""
        margin = self._margin(state)
        jump = levels.jump(margin)
        learned = reading
        if state.duty is not None:  # the conditions explain the jumps
            level = levels.levels[0]
            levels.place(reading, math.inf)
            learned = min(max(reading, level.now - jump), level.now + jump)
        elif (placed := levels.place(reading, jump)) is not None:
            level = placed
        else:
            higher = [each for each in levels.levels if each.usual > reading]
            is_harmless = bool(higher) and not self.tolerance.both_ways
            could_be_duty = state.phase == "learning" or (
                state.phase == "provisional"
                and not looks_worn
                and abs(reading - _highest_proven(levels).usual)
                < self.tolerance.provisional * margin
            )
            founded = levels.found(jump) if is_harmless or could_be_duty else None
            candidates = higher if is_harmless else levels.levels
            level = founded or min(candidates, key=lambda each: abs(reading - each.usual))
            if not (could_be_duty and len(levels.strays) > 2):  # a spike, or wear
                learned = min(max(reading, level.now - jump), level.now + jump)
        if state.phase != "settled":
            if self.tolerance.may_be_load:
                state.swing = state.swing or Swing(learned, learned, learned)
                state.swing.add(learned)
            levels.learn(level, learned, jump, trusting=self._is_trusting(state))
            level.proven = level.proven or state.phase == "learning"
        return level

    def _residual(
        self, state: WatchState, levels: Levels, value: float, expected: float
    ) -> Residual:
        margin, wander = self._margin(state), levels.wander
        caution = min(self._sensitivity, 1.0)
        limit = math.hypot(margin, LIMIT_WANDERS * wander / caution)
        limit = max(limit, LIMIT_NOISES * levels.noise / caution)
        if state.weather:
            weather = max(wander, state.weather.deviation(levels.count))
            limit = max(limit, min(SEASON_WANDERS * weather / caution, SEASON_MARGINS * margin))
        return Residual(
            value,
            expected,
            limit,
            margin,
            levels.noise,
            wander,
            levels.count,
            levels.current,
            state.phase,
        )

    def _margin(self, state: WatchState) -> float:
        return (self.tolerance.margin + self.tolerance.share * state.size) / self._sensitivity

    def _is_trusting(self, state: WatchState) -> bool:
        return state.phase == "learning" or (state.phase == "provisional" and state.is_warming_up)


def _swing(state: WatchState, levels: Levels) -> float:
    """How far the feature moves to and fro. Wear goes one way."""
    both_ways = min(state.swing.rise, state.swing.fall) - 2 * levels.noise if state.swing else 0.0
    return max(levels.wander / JUMP_MARGINS, both_ways)


def _highest_proven(levels: Levels) -> Level:
    return max((level for level in levels.levels if level.proven), key=lambda level: level.usual)
