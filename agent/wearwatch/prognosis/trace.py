"""A whole life of readings in a fixed number of bins: fine near the present, coarse far back."""

from typing import NamedTuple, Self

import msgspec
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

MOST_BINS = 56
BINS_AFTER_MERGING = 48  # merging several at once keeps most windows cheap


class Bins(NamedTuple):
    """A trace as arrays, oldest first."""

    counts: Array
    ages: Array
    values: Array
    scatter: Array  # the sum of squares about the bin's mean
    jitter: Array  # the sum of half the squared change from each reading's predecessor

    def since(self, first: int) -> Self:
        return self._make(column[first:] for column in self)

    def rescaled(self, origin: float, unit: float) -> Self:
        """The same, with values counted from `origin` in steps of `unit`."""
        return self._replace(
            values=(self.values - origin) / unit,
            scatter=self.scatter / unit**2,
            jitter=self.jitter / unit**2,
        )


class Trace(msgspec.Struct):
    """The columns are those of `Bins`."""

    counts: list[int] = []
    ages: list[float] = []
    values: list[float] = []
    scatter: list[float] = []
    jitter: list[float] = []

    def add(self, age: float, value: float) -> None:
        change = value - self.values[-1] if self.values else 0.0
        self.counts.append(1)
        self.ages.append(float(age))
        self.values.append(float(value))
        self.scatter.append(0.0)
        self.jitter.append(float(change * change / 2))
        if len(self.counts) > MOST_BINS:
            self._shrink()

    def bins(self) -> Bins:
        columns = [self.counts, self.ages, self.values, self.scatter, self.jitter]
        return Bins(*np.array(columns, dtype=np.float64))

    def _shrink(self) -> None:
        """Merge the neighbours that are smallest beside the number of readings since them."""
        counts = np.array(self.counts, dtype=np.float64)
        later = np.cumsum(counts[::-1])[::-1]
        # The newest bin is left alone: `add` needs the last reading.
        costs = ((counts[:-2] + counts[1:-1]) / (later[2:] + 4)).tolist()
        while len(self.counts) > BINS_AFTER_MERGING:
            index = costs.index(min(costs))
            self._merge(index)
            del costs[index]
            for neighbour in (index - 1, index):
                if 0 <= neighbour < len(costs):
                    size = self.counts[neighbour] + self.counts[neighbour + 1]
                    costs[neighbour] = size / (sum(self.counts[neighbour + 2 :]) + 4)

    def _merge(self, index: int) -> None:
        older, newer = self.counts[index], self.counts.pop(index + 1)
        share = newer / (older + newer)
        gap = self.values.pop(index + 1) - self.values[index]
        self.counts[index] += newer
        self.ages[index] += share * (self.ages.pop(index + 1) - self.ages[index])
        self.values[index] += share * gap
        self.scatter[index] += self.scatter.pop(index + 1) + older * share * gap * gap
        self.jitter[index] += self.jitter.pop(index + 1)
