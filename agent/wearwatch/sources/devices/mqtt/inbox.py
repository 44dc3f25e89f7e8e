"""The messages that wait their turn, in bounded memory: when it is full, the oldest go."""

import threading
from collections import deque

MOST_WAITING_BYTES = 8_000_000


class Inbox:
    def __init__(self, most_messages: int) -> None:
        self.dropped = 0
        self._most_messages = most_messages
        self._payloads: deque[bytes] = deque()
        self._bytes = 0
        self._changed = threading.Condition()

    def put(self, payload: bytes) -> None:
        with self._changed:
            while self._payloads and (
                len(self._payloads) >= self._most_messages
                or self._bytes + len(payload) > MOST_WAITING_BYTES
            ):
                self._bytes -= len(self._payloads.popleft())
                self.dropped += 1
            self._payloads.append(payload)
            self._bytes += len(payload)
            self._changed.notify()

    def take(self, wait_s: float) -> bytes | None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._payloads, wait_s):
                return None
            self._bytes -= len(self._payloads[0])
            return self._payloads.popleft()
