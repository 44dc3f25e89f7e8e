"""Messages that the broker will not take, whether it says so or just hangs up on them."""

import logging
import time

from wearwatch.messages.topics import Outgoing
from wearwatch.mqtt.reminders import Reminders

log = logging.getLogger(__name__)

HANG_UPS_TO_BLAME = 3
BLAMED_FOR_S = 300.0
HANGS_UP = "it hangs up on it, so it is too large or not authorized"


class Refusals:
    def __init__(self) -> None:
        self.count = 0
        self.topics: set[str] = set()  # retained topics whose latest message was refused
        self._reminders = Reminders()
        self._suspect: Outgoing | None = None
        self._hang_ups = 0
        self._blamed: dict[str, tuple[int, float]] = {}  # topic: payload size, until when

    def record(self, message: Outgoing, reason: str) -> None:
        self.count += 1
        if message.retain:
            self.topics.add(message.topic)
        if self._reminders.due(message.topic):
            log.error(
                "the broker refused a message of %d bytes on %s: %s. Check its ACL and its size "
                "limit. Other messages go on, and `status` counts the refused",
                len(message.payload),
                message.topic,
                reason,
            )

    def hung_up_on(self, message: Outgoing, *, refused: bool = False) -> None:
        """A connection ended right on this message. Once could be a restart of the broker."""
        self._hang_ups = self._hang_ups + 1 if refused or message == self._suspect else 1
        self._suspect = message
        if self._hang_ups >= HANG_UPS_TO_BLAME:
            self._blamed[message.topic] = len(message.payload), time.monotonic() + BLAMED_FOR_S

    def acquit(self) -> None:
        """A connection ended, and no single message can have caused it."""
        self._suspect, self._hang_ups = None, 0

    def would_hang_up(self, message: Outgoing) -> bool:
        """Finding out again for each message like a blamed one would hold up all the rest."""
        if (blamed := self._blamed.get(message.topic)) is None:
            return False
        size, until = blamed
        # Telemetry on one topic varies by a few digits. An event is worth trying if it may fit.
        alike = len(message.payload) >= (size if message.event else 0.9 * size)
        return alike and time.monotonic() < until
