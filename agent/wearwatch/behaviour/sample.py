"""The bounded sample of a machine's readings that its model is fitted to.

It is a weighted reservoir (Efraimidis and Spirakis 2006) in two parts. Early life keeps its share
for good, since it defines health. Of later life, the recent months weigh most.
"""

import functools
import math
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from wearwatch.core.arrays import Array, Mask
from wearwatch.core.quantities import DAY_S, HOUR_S

Rows = NDArray[np.void]

EARLY_ROWS, LATER_ROWS, SPARE_ROWS = 256, 512, 128
MEMORY_S = 180 * DAY_S
NEW_DUTY_WEIGHT_S = 6 * HOUR_S  # a rare duty must not be thinned away
GOLDEN_RATIO = (1 + math.sqrt(5)) / 2  # its multiples fall in step with no duty cycle


@functools.cache
def _row_type(columns: int, lags: int) -> np.dtype[Any]:
    return np.dtype(
        [
            ("clock", "<f8"),
            ("priority", "<f4"),
            ("is_early", "?"),
            ("is_new_duty", "?"),
            ("values", "<f4", (columns,)),
            ("lags", "<f4", (lags,)),
        ]
    )


class Sample(msgspec.Struct, array_like=True):
    columns: int
    lags: int = 0
    packed: bytes = b""  # oldest first
    added: int = 0

    @property
    def rows(self) -> Rows:
        return np.frombuffer(self.packed, _row_type(self.columns, self.lags))

    def add(
        self, clock: float, step_s: float, values: Array, lags: Array, *, early: bool, new: bool
    ) -> None:
        """A row weighs as much as the time that it stands for, which is `step_s`."""
        self.added += 1
        weight = NEW_DUTY_WEIGHT_S if new else min(max(step_s, 1e-3), HOUR_S)
        priority = math.log(weight / -math.log(self.added * GOLDEN_RATIO % 1 or 0.5))
        if not (early or new):
            priority += clock / MEMORY_S
        row_type = _row_type(self.columns, self.lags)
        row = np.array((clock, priority, early or new, new, values, lags), row_type)
        self.packed += row.tobytes()
        if len(self.packed) > (EARLY_ROWS + LATER_ROWS + SPARE_ROWS) * row_type.itemsize:
            self._thin()

    def _thin(self) -> None:
        rows = self.rows
        ranked = np.argsort(-rows["priority"], kind="stable")
        is_early = rows["is_early"][ranked]
        later = ranked[~is_early][:LATER_ROWS]
        early = ranked[is_early][: EARLY_ROWS + LATER_ROWS - len(later)]
        self.packed = rows[np.sort(np.concatenate([early, later]))].tobytes()

    def erase(self, cells: Mask) -> None:
        """`cells` has a column for each of the first columns."""
        rows = self.rows.copy()
        rows["values"][:, : cells.shape[1]][cells] = np.nan
        self.packed = rows.tobytes()

    def begin_again(self, clock: float, drift: Array) -> None:
        """The rows from `clock` on become early life, less the `drift` of the first columns."""
        rows = self.rows[self.rows["clock"] >= clock]
        rows["values"][~rows["is_new_duty"], : len(drift)] -= drift
        rows["priority"][~rows["is_early"]] -= clock / MEMORY_S
        rows["is_early"] = True
        self.packed = rows.tobytes()

    def rearranged(self, columns: list[int | None], lags: int | None) -> "Sample":
        """With these columns, where None is an empty one. A count of `lags` starts them anew."""
        new = Sample(len(columns), self.lags if lags is None else lags, added=self.added)
        old = self.rows
        rows = np.zeros(len(old), _row_type(new.columns, new.lags))
        for field in ("clock", "priority", "is_early", "is_new_duty", *["lags"] * (lags is None)):
            rows[field] = old[field]
        for at, source in enumerate(columns):
            rows["values"][:, at] = np.nan if source is None else old["values"][:, source]
        new.packed = rows.tobytes()
        return new
