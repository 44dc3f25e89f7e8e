"""The last few readings as they came, which tell a spike from a change."""

from itertools import pairwise
from statistics import median

import msgspec

KEPT = 12
OPENING_READINGS = 5
_SPIKE_STEPS = 7  # typical steps between readings: about 6.7 deviations of white noise


class Recent(msgspec.Struct):
    ages: list[float] = []
    values: list[float] = []

    def add(self, age: float, value: float) -> None:
        self.ages = [*self.ages[1 - KEPT :], age]
        self.values = [*self.values[1 - KEPT :], value]

    @property
    def level(self) -> float:
        return median(self.values[-3:])

    @property
    def typical_step(self) -> float:
        return median([abs(after - before) for before, after in pairwise(self.values)])

    def despiked(self, age: float, value: float) -> float:
        """The value, held near the level until two readings agree that it has moved."""
        if len(self.values) < OPENING_READINGS:
            return value
        # After a long gap, a trend has had time to go further.
        usual_gap = (self.ages[-1] - self.ages[0]) / (len(self.ages) - 1)
        gaps = abs(age - self.ages[-2]) / (2 * usual_gap) if usual_gap > 0 else 1.0
        level, reach = self.level, _SPIKE_STEPS * self.typical_step * max(gaps, 1.0)
        return min(max(value, level - reach), level + reach)

    def opening_despiked(self) -> list[tuple[float, float]]:
        """The first readings had no past to be judged by, so they are judged by each other."""
        middle = median(self.values)
        reach = 2 * _SPIKE_STEPS * median([abs(value - middle) for value in self.values])
        return [
            (age, value if abs(value - middle) <= reach else middle)
            for age, value in zip(self.ages, self.values, strict=True)
        ]
