"""A repair that a plant's own log records."""

import re
from typing import Literal, NamedTuple

from wearwatch.core.quantities import DAY_S

RepairClock = Literal["date", "elapsed", "cycle"]


class Repair(NamedTuple):
    at: float  # in seconds or cycles. A reading at that very moment is the old life's last
    clock: RepairClock
    has_failed: bool
    note: str = ""


def rest_of_day_s(when: str) -> float:
    """A date alone means the end of that day, since the worn part's last hours tell the most.

    >>> rest_of_day_s("14 March 2025"), rest_of_day_s("2025-03-14T10")
    (86399.0, 0.0)
    """
    is_date = len(re.findall(r"\w+", when)) == 3 and not re.search(r":|\dT\d", when)
    return DAY_S - 1.0 if is_date else 0.0
