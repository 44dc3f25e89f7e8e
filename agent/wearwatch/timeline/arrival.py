"""What the timeline gives, and what is stored so that it can go on after a restart."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import msgspec

from wearwatch.core.repair import Repair
from wearwatch.core.window import Cursor, Window
from wearwatch.timeline.holding import Memory

# An arrival's place among those of other assets: its time, and whether it is a repair.
Turn = tuple[float, bool]
AT_ONCE: Turn = (-math.inf, False)
NEVER: Turn = (math.inf, False)


class Bookmark(msgspec.Struct, omit_defaults=True):
    """Of one source. It changes in place, so store it before taking the next arrival."""

    cursor: Cursor | None = None
    origin: float | None = None  # its first window's position
    position: float | None = None  # of the last window that was joined to the first source's
    judged: float | None = None  # of the last one that the limits have had
    counted: set[str] = set()  # the channels that the limits have had since the last window
    joined: Memory | None = None
    limited: Memory | None = None  # of the channels with limits, which may be further on


@dataclass(slots=True)
class Arrival:
    """One window of the whole asset, or none where input was skipped or a repair was done."""

    window: Window | None
    bookmarks: dict[str, Bookmark]
    unchanged: Collection[str] = ()  # channels whose silence says that their reading still stands
    judged: Collection[str] = ()  # channels whose reading the limits get between two windows
    skipped: Sequence[str] = ()
    between: bool = False  # it is one source's reading between two windows, for the limits alone
    ran_as_before: bool = False  # until this window, since a start or a stop is stored on change
    boot: str | None = None  # of the gateway, where the window is timed by its steady clock
    repair: Repair | None = None  # which the readings have passed
    turn: Turn = AT_ONCE
