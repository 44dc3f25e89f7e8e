"""Waiting for a device without hanging, and sharing it between assets."""

import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from threading import Event

from wearwatch.core.errors import SourceError

ATTEMPTS = 3  # one glitch on a wire is not a broken sensor
STOP_CHECK_S = 0.1
STOPPING = "the reading was cut short, because the source is stopping"

_turns: dict[str, threading.Lock] = {}


def wait_for(done: Callable[[float], bool], timeout_s: float, stop: Event) -> bool:
    """Whether `done`, which blocks for at most the seconds it is given, came true in time."""
    deadline = time.monotonic() + timeout_s
    while not stop.is_set():
        if done(STOP_CHECK_S):
            return True
        if time.monotonic() > deadline:
            return False
    raise SourceError(STOPPING)


@contextmanager
def turn_on(device: str, stop: Event) -> Iterator[None]:
    """Let the sources that share a device use it one after another. Each has its own timeout."""
    turn = _turns.setdefault(device, threading.Lock())
    wait_for(lambda wait_s: turn.acquire(timeout=wait_s), float("inf"), stop)
    try:
        yield
    finally:
        turn.release()


def run_child(
    command: Sequence[str], timeout_s: float, stop: Event, env: Mapping[str, str] | None = None
) -> tuple[int, bytes, str]:
    """A program's exit status, output and error text. Raises TimeoutError after killing it."""
    child = subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=env,
        start_new_session=True,  # Ctrl-C is for the daemon, which ends its children itself
    )
    outputs: list[bytes] = []

    def finished(wait_s: float) -> bool:
        with suppress(subprocess.TimeoutExpired):
            outputs.extend(child.communicate(timeout=wait_s))
        return bool(outputs)

    try:
        if not wait_for(finished, timeout_s, stop):
            raise TimeoutError
    finally:
        if not outputs:
            child.kill()
            finished(1.0)  # one that is stuck inside the kernel cannot be waited for
    return child.returncode, outputs[0], outputs[1].decode(errors="replace")
