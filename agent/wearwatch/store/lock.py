"""One daemon per state folder. The lock is on the folder itself, so a full disk can take it."""

import fcntl
import os
import time
from pathlib import Path

from wearwatch.core.errors import InputError

TRIES, PAUSE_S = 10, 0.03


class StateInUse(InputError):
    """Another process holds the state folder."""


def _try_lock(state_dir: Path, mode: int) -> int | None:
    descriptor = os.open(state_dir, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        return None
    return descriptor


def take_lock(state_dir: Path) -> int:
    """A descriptor that holds the folder until it is closed, or its process ends."""
    for _ in range(TRIES):  # `is_locked` holds it for an instant
        if (descriptor := _try_lock(state_dir, fcntl.LOCK_EX)) is not None:
            return descriptor
        time.sleep(PAUSE_S)
    raise StateInUse(
        f"{state_dir}: another wearwatch is already running on this state. "
        "Stop it, or choose another `state_dir`"
    )


def is_locked(state_dir: Path) -> bool:
    if not state_dir.is_dir():
        return False
    if (descriptor := _try_lock(state_dir, fcntl.LOCK_SH)) is None:
        return True
    os.close(descriptor)
    return False
