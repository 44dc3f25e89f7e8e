"""With no signal that explains them: the levels that one feature moves between.

Duty changes in jumps and comes back; wear creeps and does not. So a reading stays with its level
however far that creeps, and a jump leads to another level.
"""

import math
from statistics import median

import msgspec
import numpy as np

from wearwatch.core.arrays import Array, Mask
from wearwatch.core.quantities import DAY_S

MOST_LEVELS, READINGS_TO_FOUND, READINGS_TO_KNOW = 8, 5, 30
JUMP_STEPS, JUMP_MARGINS = 4.0, 0.25  # a jump is beyond both the noise and this
FOLLOWING = 0.2  # the weight of a reading in where its level is now
LEVEL_MEMORY_S = 30 * DAY_S  # a level that was left longer ago explains no glide towards it


class Level(msgspec.Struct, array_like=True):
    usual: float
    now: float
    seen_at: float  # on the learning clock
    readings: int = 0
    entered_at: float | None = None  # the reading, when the machine last jumped to it


class Levels(msgspec.Struct, array_like=True):
    levels: list[Level] = []
    current: int = 0
    last: float | None = None  # the last reading
    typical_step: float = 0.0  # a winsorised mean, which spikes hardly widen
    readings: int = 0
    unassigned: list[float] = []  # the latest readings in a row that are at no level
    had_impacts: bool = False  # in any of those

    @property
    def creep(self) -> float:
        """How far the present level has risen."""
        return self.levels[self.current].now - self.levels[self.current].usual if self.levels else 0

    def jump(self, margin: float) -> float:
        return max(JUMP_STEPS * self.typical_step, JUMP_MARGINS * margin)

    def assign(self, value: float, margin: float) -> Level | None:
        """The level that a reading is at, if any."""
        if not self.levels:
            return None
        level, jump = self.levels[self.current], self.jump(margin)
        has_crept = not self.unassigned and abs(value - (self.last or 0.0)) <= jump
        if has_crept or abs(value - level.now) <= jump:
            if len(self.levels) == 1:
                return level
            # The duty may have glided over to another level.
            near = [level, *(each for each in self.levels if abs(value - each.now) <= jump)]
            return min(near, key=lambda each: abs(value - each.usual) - jump / 2 * (each is level))
        nearest = min(self.levels, key=lambda each: abs(value - each.now))
        if abs(value - nearest.now) > jump:
            nearest = min(self.levels, key=lambda each: abs(value - each.usual))
        return (
            nearest if min(abs(value - nearest.now), abs(value - nearest.usual)) <= jump else None
        )

    def nearest(self, value: float, *, both_ways: bool) -> Level:
        """For a reading at no level. Where only a rise does harm, one below a level is harmless."""
        above = [] if both_ways else [each for each in self.levels if each.usual > value]
        return min(above or self.levels, key=lambda each: abs(value - each.usual))

    def offset(self, level: Level) -> float:
        return level.usual - self.levels[0].usual

    def glide(self, level: Level, value: float, clock: float) -> float:
        """How far the recent levels reach beyond this one, on the side of the reading.

        It is not gliding if the machine has been away, and came back to much the same reading.
        """
        away = value - level.usual
        if level.entered_at is not None and (level.entered_at - level.usual) * away > away**2 / 2:
            return 0.0
        recent = (each for each in self.levels if clock - each.seen_at < LEVEL_MEMORY_S)
        return max(math.copysign(1, away) * (each.usual - level.usual) for each in [level, *recent])

    def follow(
        self, value: float, margin: float, clock: float, *, may_be_duty: bool
    ) -> Level | None:
        """Take a reading, and give its level. A few that agree found one, if it `may_be_duty`."""
        level, jump = self.assign(value, margin), self.jump(margin)
        step = 0.0 if self.last is None else abs(value - self.last)
        self.last, self.readings = value, self.readings + 1
        gain = 2 / (min(self.readings, 200) + 4)
        self.typical_step += gain * (min(step, jump / 2 or step) - self.typical_step)
        if level is None:
            self.unassigned = [*self.unassigned[1 - READINGS_TO_FOUND :], value]
            agree = max(self.unassigned) - min(self.unassigned) <= 1.5 * jump
            if len(self.unassigned) < READINGS_TO_FOUND or (self.levels and not agree):
                return None
            middle = median(self.unassigned)
            if not self.levels or (may_be_duty and len(self.levels) < MOST_LEVELS):
                self.levels.append(level := Level(middle, middle, clock))
            else:  # the level itself has leapt
                level = min(self.levels, key=lambda each: abs(middle - each.usual))
                level.now = middle
        left = self.levels[self.current]
        if level is not left:
            self.current = next(at for at, each in enumerate(self.levels) if each is level)
            level.entered_at = value
            if abs(value - left.now) <= jump and not self.unassigned:  # it had only glided away
                left.now = left.usual
        level.now += FOLLOWING * (value - level.now)
        level.seen_at, level.readings = clock, level.readings + 1
        self.unassigned, self.had_impacts = [], False
        return level

    def refit(self, values: Array, is_early: Mask) -> Array:
        """Set each level to the median of its early readings. Gives each value's `offset`."""
        usual = np.array([level.usual for level in self.levels])
        nearest = np.abs(np.nan_to_num(values)[:, None] - usual).argmin(axis=1)
        for at, level in enumerate(self.levels):
            own = values[(nearest == at) & is_early & np.isfinite(values)]
            if len(own) >= READINGS_TO_FOUND:
                level.usual = usual[at] = float(np.median(own))
        offsets: Array = usual[nearest] - usual[0]
        return offsets
