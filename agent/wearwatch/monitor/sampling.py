"""Which windows the usual behaviour is learned from.

A young asset learns from every window, and an old one from about eight an hour. The choice rests on
no setting, so the history can keep these windows whole, and they can teach any later model.
"""

import msgspec

from wearwatch.behaviour.sample import GOLDEN_RATIO
from wearwatch.core.quantities import MINUTE_S

WHOLE_WINDOWS = 2000  # the pace is the time since learning began, over this
SLOWEST_PACE_S = 10 * MINUTE_S


class Sampling(msgspec.Struct):
    """A position is an age in seconds or, for an asset that counts cycles, a window's number."""

    after_window: int = 0  # when learning last began anew
    count: int = 0  # of the windows taken since
    began: float | None = None
    due: float = 0.0
    rested_at: float | None = None  # the time of the last one taken, if that was at a stop

    def takes_running(self, position: float) -> bool:
        if self.began is None or position < self.began:
            self.began = self.due = position
        if position < self.due:
            return False
        self.count, self.rested_at = self.count + 1, None
        pace = min((position - self.began) / WHOLE_WINDOWS, SLOWEST_PACE_S)
        # Uneven, so that it falls in step with no duty cycle.
        self.due = position + pace * (1 - self.count * GOLDEN_RATIO % 1 / 2)
        return True

    def takes_stopped(self, time: float) -> bool:
        """A machine cools while it stands."""
        if self.rested_at is not None and 0 <= time - self.rested_at < SLOWEST_PACE_S:
            return False
        self.count, self.rested_at = self.count + 1, time
        return True
