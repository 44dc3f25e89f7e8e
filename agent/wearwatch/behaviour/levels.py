"""The levels that a feature moves between, and how it scatters about them.

Duty changes in jumps and comes back; wear creeps and does not. So a reading stays with its level
however far that creeps, a jump leads to another level, and a rise is learned once it has returned.
"""

import math
from itertools import pairwise
from statistics import median

import msgspec

MOST_LEVELS = 8
JUMP_STEPS, JUMP_MARGINS = 4.0, 0.25  # a jump is beyond both the noise and this
READINGS_TO_FOUND = 5
FOLLOWING = 0.2  # the weight of a reading in where its level is now


class Level(msgspec.Struct, array_like=True):
    usual: float
    now: float
    proven: bool = False  # the machine began at it, or has come down from it
    entered_at: float | None = None  # the reading, when the machine last jumped to it
    seen_at_age: float = 0.0
    weight: float = 0.0
    # The excursion under way, from `usual`:
    pending_weight: float = 0.0
    pending_sum: float = 0.0
    pending_squares: float = 0.0


class Levels(msgspec.Struct, array_like=True):
    levels: list[Level]
    placed: float  # the last reading that was at a level
    last: float  # and the last that was learned
    noise: float  # the deviation from one reading to the next
    typical_step: float  # a winsorised mean, which spikes hardly widen
    current: int = 0
    strays: list[float] = []  # the latest readings in a row that are at no level
    count: int = 0
    squares: float = 0.0  # weighted, about the levels

    @classmethod
    def of(cls, first: list[float]) -> "Levels":
        """A rough start, from which the `first` readings themselves can be placed and learned."""
        level = median(first[:READINGS_TO_FOUND])
        step = median(abs(b - a) for a, b in pairwise(first))  # about σ, for normal noise
        return cls([Level(level, level, proven=True)], level, level, step, step)

    @property
    def wander(self) -> float:
        """The deviation of what is slower than noise, where that is more than chance would give."""
        total = self.squares / (sum(level.weight for level in self.levels) or 1.0)
        return math.sqrt(max(total - self.noise**2 * (1 + 1 / math.sqrt(self.count or 1)), 0.0))

    def jump(self, margin: float) -> float:
        return max(JUMP_STEPS * self.typical_step, JUMP_MARGINS * margin)

    def place(self, value: float, jump: float) -> Level | None:
        """The level that a reading is at, which becomes the current one; None for a stray."""
        level = self.levels[self.current]
        has_jumped = min(abs(value - level.now), abs(value - self.placed)) > jump
        if has_jumped:
            level = min(self.levels, key=lambda other: abs(value - other.now))
            if abs(value - level.now) > jump:
                level = min(self.levels, key=lambda other: abs(value - other.usual))
                if abs(value - level.usual) > jump:
                    self.strays = [*self.strays[1 - READINGS_TO_FOUND :], value]
                    return None
        elif len(self.levels) > 1:
            within_reach = [other for other in self.levels if abs(value - other.now) <= jump]
            nearest = min([level, *within_reach], key=lambda other: abs(value - other.usual))
            if abs(value - nearest.usual) < abs(value - level.usual) - jump / 2:
                level.now, level = level.usual, nearest  # the duty has glided over to it
        if has_jumped and level is not self.levels[self.current]:
            level.entered_at = value
        level.now += FOLLOWING * (value - level.now)
        self.placed = value
        self._move_to(level)
        return level

    def towards_another(self, level: Level, value: float, since_age: float) -> float:
        """How far the recent levels reach beyond this one, on the side of a gliding reading.

        It is not gliding if the machine has been away, and came back to much the same reading.
        """
        away = value - level.usual
        if level.entered_at is not None and (level.entered_at - level.usual) * away > away**2 / 2:
            return 0.0
        recent = [other for other in self.levels if other.seen_at_age >= since_age]
        return max(
            math.copysign(1, away) * (other.usual - level.usual) for other in [level, *recent]
        )

    def found(self, jump: float) -> Level | None:
        """A new level where the strays agree on one, and there is room."""
        if len(self.strays) < READINGS_TO_FOUND or len(self.levels) == MOST_LEVELS:
            return None
        if max(self.strays) - min(self.strays) > 1.5 * jump:
            return None
        level = Level(median(self.strays), median(self.strays))
        self.levels.append(level)
        self.placed = level.now
        self._move_to(level)
        return level

    def learn(self, level: Level, value: float, jump: float, *, trusting: bool) -> None:
        """Later readings weigh more, so that running in and warming up are soon forgotten."""
        self.count += 1
        step = min(abs(value - self.last), jump)
        gain = 2 / (self.count + 4)
        self.noise = math.sqrt(self.noise**2 + gain * (step**2 / 2 - self.noise**2))
        self.typical_step += gain * min(step - self.typical_step, self.typical_step or step)
        self.last = value
        away = value - level.usual
        has_returned = away * level.pending_sum < 0
        level.pending_weight += self.count
        level.pending_sum += self.count * away
        level.pending_squares += self.count * away**2
        if trusting or has_returned:
            self.accept(level)

    def accept(self, level: Level) -> None:
        """Take the excursion under way as usual."""
        if level.pending_weight:
            level.weight += level.pending_weight
            shift = level.pending_sum / level.weight
            level.usual += shift
            self.squares += level.pending_squares - level.pending_sum * shift
            level.pending_weight = level.pending_sum = level.pending_squares = 0.0

    def _move_to(self, level: Level) -> None:
        left = self.levels[self.current]
        if level is not left:
            left.proven = left.proven or level.usual < left.usual
            self.current = next(n for n, each in enumerate(self.levels) if each is level)
            self.last += level.now - left.now  # a change of level is no noise
        self.strays = []
