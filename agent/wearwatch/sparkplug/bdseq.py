"""The number that pairs a birth with its death. It counts on across restarts.

Otherwise a host could take the late will of the last run for the death of this one.
"""

import logging
import os
from pathlib import Path
from typing import Annotated

import msgspec

from wearwatch.mqtt.reminders import Reminders

log = logging.getLogger(__name__)

FILE_NAME = "sparkplug.json"
SEQUENCE_LENGTH = 256


class _Stored(msgspec.Struct):
    bd_seq: Annotated[int, msgspec.Meta(ge=0, lt=SEQUENCE_LENGTH)]
    version: int = 1


class BirthDeathSequence:
    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / FILE_NAME
        self._reminders = Reminders()
        self._last: int | None = None

    def advance(self) -> int:
        """The next number. It is on disk before it is used, unless the disk takes nothing."""
        last = self._recall() if self._last is None else self._last
        self._last = (last + 1) % SEQUENCE_LENGTH
        draft = self._path.with_suffix(".new")
        try:
            with draft.open("wb") as file:
                file.write(msgspec.json.encode(_Stored(self._last)))
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._path)
        except OSError as error:
            if self._reminders.due("write"):
                log.warning(
                    "%s cannot be written (%s); bdSeq counts on in memory", self._path, error
                )
        return self._last

    def _recall(self) -> int:
        try:
            return msgspec.json.decode(self._path.read_bytes(), type=_Stored).bd_seq
        except FileNotFoundError:
            return -1
        except (OSError, ValueError) as error:
            log.warning("%s cannot be read (%s); bdSeq starts again at 0", self._path, error)
            return -1
