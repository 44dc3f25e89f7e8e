"""Which windows get a look. Most are passed over, since a look costs more than a window."""

from collections.abc import Iterable
from typing import Literal

import msgspec

# The latest look left a finding unsettled, or saw something faint; or the RMS has jumped since.
Reason = Literal["unsettled", "faint", "jump"]

# Each reason has a budget of its own: that bounds its cost, and a lasting one starves no other.
MOST_EXTRA_LOOKS: dict[Reason, float] = {"unsettled": 16, "faint": 12, "jump": 6}
EARNED = 0.2  # of an extra look for each reason, with each regular one


class LookSchedule(msgspec.Struct):
    windows: int = 0
    next_look: int = 0  # in windows
    last_diagnosis: int | None = None  # in windows
    last_time: float | None = None  # of the latest window
    reasons: list[Reason] = []  # to look at the next window too
    spent: dict[Reason, float] = {}  # extra looks that have not been earned back

    def allows_look(self, windows_a_look: int, reasons: Iterable[Reason]) -> bool:
        if self.windows >= self.next_look:
            self.spent = {why: n - EARNED for why, n in self.spent.items() if n > EARNED}
        elif not any(map(self._spend, reasons)):
            return False
        self.next_look = self.windows + windows_a_look
        return True

    def _spend(self, reason: Reason) -> bool:
        if (spent := self.spent.get(reason, 0.0) + 1) > MOST_EXTRA_LOOKS[reason]:
            return False
        self.spent[reason] = spent
        return True
