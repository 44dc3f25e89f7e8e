"""What an RTU device may yet answer. Its answers do not say which request they are for."""

import time

from wearwatch.sources.devices.modbus.registers import Block

# A device that has spoken again, and then stays quiet for twice as long as it was late, has lost
# the other requests. These bound that time, in timeouts.
SHORTEST_QUIET, LONGEST_QUIET = 3, 12


class Debt:
    def __init__(self) -> None:
        self.requests: set[Block] = set()
        self.heard_at: float | None = None  # None while it has not spoken since it was last asked
        self._answers = 0
        self._since = 0.0

    def incur(self, request: Block) -> None:
        if not self._answers:
            self._since = time.monotonic()
        self.requests.add(request)
        self._answers, self.heard_at = self._answers + 1, None

    def pay_one(self) -> None:
        self._answers, self.heard_at = max(self._answers - 1, 0), time.monotonic()
        if not self._answers:
            self.requests.clear()

    def write_off_if_quiet(self, timeout_s: float) -> None:
        if self.heard_at is None:
            return
        late = (self.heard_at - self._since) / timeout_s
        quiet_s = min(max(2 * late, SHORTEST_QUIET), LONGEST_QUIET) * timeout_s
        if time.monotonic() - self.heard_at > quiet_s:
            self.requests.clear()
            self._answers = 0
