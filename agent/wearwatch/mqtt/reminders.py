"""Keeps a lasting problem from filling the log."""

import time

REPEAT_AFTER_S = 3600.0
MOST_SUBJECTS = 100


class Reminders:
    def __init__(self) -> None:
        self._told_at: dict[str, float] = {}

    def due(self, subject: str) -> bool:
        """True the first time that a subject comes up, and then once an hour."""
        now = time.monotonic()
        if len(self._told_at) >= MOST_SUBJECTS or subject in self._told_at:
            self._told_at = {
                told: at for told, at in self._told_at.items() if now - at < REPEAT_AFTER_S
            }
        if subject in self._told_at or len(self._told_at) >= MOST_SUBJECTS:
            return False
        self._told_at[subject] = now
        return True

    def forget(self) -> None:
        self._told_at.clear()
