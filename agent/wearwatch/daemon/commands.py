"""How commands reach the main loop: from the broker, or as files that the CLI leaves."""

import contextlib
import logging
import queue
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import msgspec

from wearwatch.messages.commands import MAX_COMMAND_BYTES

log = logging.getLogger(__name__)

SPOOL = "commands"
# Each answer is synced to disk, so a flood must not set the pace.
BURST, PER_SECOND = 100, 2.0


class Request(NamedTuple):
    asset: str
    payload: bytes
    retained: bool = False


class CommandInbox:
    def __init__(self, state_dir: Path) -> None:
        self._spool = state_dir / SPOOL
        self._queue: queue.SimpleQueue[Request] = queue.SimpleQueue()
        self._allowance, self._counted_at = float(BURST), time.monotonic()
        self._complained_at = -float("inf")

    def receive(self, asset: str, payload: bytes, retained: bool) -> None:
        """Called on the network thread."""
        now = time.monotonic()
        self._allowance = min(BURST, self._allowance + (now - self._counted_at) * PER_SECOND)
        self._counted_at = now
        if self._allowance >= 1:
            self._allowance -= 1
            self._queue.put(Request(asset, payload[: MAX_COMMAND_BYTES + 1], retained))
        elif now - self._complained_at > 60:
            self._complained_at = now
            log.warning(
                "commands are flooding in; those beyond %g a second are dropped", PER_SECOND
            )

    def pending(self) -> Iterator[Request]:
        """A file is removed only when the next request is asked for, after this one is stored."""
        for _ in range(self._queue.qsize()):
            yield self._queue.get()
        for path in sorted(self._spool.glob("*.json")):
            try:
                yield msgspec.json.decode(path.read_bytes(), type=Request)
            except (OSError, msgspec.DecodeError) as error:
                log.warning("%s is not a command (%s), and is dropped", path, error)
            with contextlib.suppress(OSError):
                path.unlink()


def leave_command(state_dir: Path, request: Request) -> None:
    spool = state_dir / SPOOL
    spool.mkdir(exist_ok=True)
    partial = spool / f"{time.time_ns()}-{uuid.uuid4().hex}.partial"
    partial.write_bytes(msgspec.json.encode(request))
    partial.rename(partial.with_suffix(".json"))
