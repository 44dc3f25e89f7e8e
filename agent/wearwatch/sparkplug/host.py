"""Follows the STATE of the primary host application, for one connection."""

import math

import msgspec


class _State(msgspec.Struct):
    online: bool
    timestamp: float  # of the host's connection; its birth and its will carry the same


class PrimaryHost:
    def __init__(self) -> None:
        self.online = False
        self.left = False  # it was online during this connection, and then was not
        self._latest_ms = -math.inf

    def hear(self, payload: bytes) -> None:
        """Raises ValueError for what is no STATE of Sparkplug 3.0."""
        state = msgspec.json.decode(payload, type=_State)
        if state.timestamp >= self._latest_ms:  # an older one is a late will of an earlier session
            self.left |= self.online and not state.online
            self.online, self._latest_ms = state.online, state.timestamp
