"""A whole life of readings in a fixed number of bins: fine near the present, coarse far back."""

from typing import NamedTuple, Self

import msgspec
import numpy as np
from numpy.typing import NDArray

from wearwatch.core.arrays import Array

MOST_BINS = 56
BINS_AFTER_MERGING = 48  # merging several at once keeps most windows cheap
_MOST_UNITS = 10  # a wild reading must not take the precision from the others


def slopes(values: Array, along: Array) -> Array:
    """At each point, the slope between its two neighbours."""
    index = np.arange(len(values))
    before, after = np.maximum(index - 1, 0), np.minimum(index + 1, index[-1])
    run = along[after] - along[before]
    return np.asarray((values[after] - values[before]) / np.where(run > 0, run, np.inf))


class Bins(NamedTuple):
    """A trace as arrays, oldest first."""

    counts: Array
    ages: Array
    values: Array
    scatter: Array  # the sum of squares about the bin's mean
    jitter: Array  # the same for white noise alone, which neither trend nor drift adds to

    @property
    def widths(self) -> Array:
        """The stretch of age that each bin's mean covers, which is 0 for a single reading."""
        middles = np.cumsum(self.counts) - self.counts / 2
        spacing = slopes(self.ages, middles)
        return np.asarray(spacing * np.sqrt(self.counts**2 - 1))

    def chosen(self, which: slice | NDArray[np.bool_]) -> Self:
        return type(self)(*(column[which] for column in self))

    def since(self, first: int) -> Self:
        return self.chosen(slice(first, None))

    @property
    def span(self) -> float:
        return float(self.ages[-1] - self.ages[0])

    def in_spans(self) -> Self:
        """The same, with ages that run from −1 to 0."""
        return self._replace(ages=(self.ages - self.ages[-1]) / self.span)

    def rescaled(self, origin: float, unit: float) -> Self:
        """The same, with values counted from `origin` in steps of `unit`, and capped."""
        return self._replace(
            values=((self.values - origin) / unit).clip(-_MOST_UNITS, _MOST_UNITS),
            scatter=np.minimum(self.scatter / unit**2, self.counts * _MOST_UNITS**2),
            jitter=np.minimum(self.jitter / unit**2, self.counts * _MOST_UNITS**2),
        )


class Trace(msgspec.Struct):
    """The columns are those of `Bins`."""

    counts: list[int] = []
    ages: list[float] = []
    values: list[float] = []
    scatter: list[float] = []
    jitter: list[float] = []

    def add(self, age: float, value: float) -> None:
        self.jitter.append(self._jitter(float(age), float(value)))
        self.counts.append(1)
        self.ages.append(float(age))
        self.values.append(float(value))
        self.scatter.append(0.0)
        if len(self.counts) > MOST_BINS:
            self._shrink()

    def stand_for(self, readings: float) -> None:
        """Let each reading so far count as several, since it was a sample of them."""
        times = max(round(readings), 1)
        # `_jitter` needs the two newest bins as single readings.
        for at in range(len(self.counts) - 2):
            self.counts[at] *= times
            self.scatter[at] *= times
            self.jitter[at] *= times

    def bins(self) -> Bins:
        columns = [self.counts, self.ages, self.values, self.scatter, self.jitter]
        return Bins(*np.array(columns, dtype=np.float64))

    def _jitter(self, age: float, value: float) -> float:
        """How far the last reading is off the line between its neighbours (Gasser et al. 1986)."""
        if len(self.values) < 2:
            return 0.0
        span = age - self.ages[-2]
        share = (self.ages[-1] - self.ages[-2]) / span if span > 0 else 0.5
        miss = self.values[-1] - self.values[-2] - share * (value - self.values[-2])
        return miss * miss / (1 + share**2 + (1 - share) ** 2)

    def _shrink(self) -> None:
        """Merge the neighbours that are smallest beside the number of readings since them."""
        counts = np.array(self.counts, dtype=np.float64)
        later = np.cumsum(counts[::-1])[::-1]
        # The two newest bins are left alone: `_jitter` needs them as single readings.
        costs = ((counts[:-3] + counts[1:-2]) / (later[2:-1] + 4)).tolist()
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
