"""Tells systemd how the daemon is doing, as sd_notify(3) describes. Elsewhere it does nothing."""

import math
import os
import socket
import time
from contextlib import suppress

FEEDS_PER_TIMEOUT = 4


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        timeout_us = os.environ.get("WATCHDOG_USEC", "")
        ours = os.environ.get("WATCHDOG_PID") in (None, str(os.getpid()))
        watched = ours and timeout_us.isdecimal()
        self._feed_every_s = int(timeout_us) / 1e6 / FEEDS_PER_TIMEOUT if watched else None
        self._fed_at = -math.inf

    def ready(self) -> None:
        self._send("READY=1")

    def reloading(self) -> None:
        """Follow it with `ready`, whether or not the reload worked."""
        self._send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def status(self, text: str) -> None:
        """One line for `systemctl status`."""
        self._send(f"STATUS={' '.join(text.split())}")

    def feed_watchdog(self) -> None:
        """Call it whenever real progress was made; it sends only as often as systemd needs."""
        now = time.monotonic()
        if self._feed_every_s is not None and now - self._fed_at >= self._feed_every_s:
            self._fed_at = now
            self._send("WATCHDOG=1")

    def _send(self, fields: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.sendto(fields.encode(errors="replace"), socket.MSG_DONTWAIT, self._address)
