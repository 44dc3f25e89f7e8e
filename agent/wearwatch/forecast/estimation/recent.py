"""The last few readings as they came, which tell a spike from a change."""

from itertools import pairwise
from statistics import median

import msgspec

KEPT = 12
OPENING_READINGS = 5
SPIKE_STEPS = 7  # typical steps between readings: about 6.7 deviations of white noise


class Recent(msgspec.Struct):
    ages: list[float] = []
    values: list[float] = []
    far_in_a_row: int = 0

    def add(self, age: float, value: float) -> bool:
        """Whether to believe the reading: one far from the level counts only as the third such."""
        self.far_in_a_row = self.far_in_a_row + 1 if self._is_far(age, value) else 0
        self.ages = [*self.ages[1 - KEPT :], age]
        self.values = [*self.values[1 - KEPT :], value]
        return self.far_in_a_row not in (1, 2)

    @property
    def level(self) -> float:
        return median(self.values[-3:])

    @property
    def typical_step(self) -> float:
        return median([abs(after - before) for before, after in pairwise(self.values)])

    def _is_far(self, age: float, value: float) -> bool:
        if len(self.values) < OPENING_READINGS:
            return False
        # After a long gap, a trend has had time to go further.
        usual_gap = (self.ages[-1] - self.ages[0]) / (len(self.ages) - 1)
        gaps = (age - self.ages[-2]) / (2 * usual_gap) if usual_gap > 0 else 1.0
        return abs(value - self.level) > SPIKE_STEPS * self.typical_step * max(gaps, 1.0)

    def without_spike(self) -> list[tuple[float, float]]:
        """For the first readings, which had no past to be judged by and so judge each other."""
        middle = median(self.values)
        reach = SPIKE_STEPS * sorted(abs(value - middle) for value in self.values)[-2]
        readings = zip(self.ages, self.values, strict=True)
        return [(age, value) for age, value in readings if abs(value - middle) <= reach]
