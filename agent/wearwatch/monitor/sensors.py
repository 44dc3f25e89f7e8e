"""One alarm per channel, for data that cannot be believed."""

import re

import msgspec

from wearwatch.messages.payloads import AlarmPayload
from wearwatch.monitor.board import Board, Events
from wearwatch.monitor.plan import SENSOR_PREFIX
from wearwatch.monitor.screening import ReadingHistory

GOOD_WINDOWS_TO_CLEAR, MOST_WINDOWS_TO_CLEAR = 3, 24
WINDOWS_TO_FORGIVE = 200
MOST_CAUSES_TOLD = 3


class SensorWatch(msgspec.Struct):
    readings: ReadingHistory = msgspec.field(default_factory=ReadingHistory)
    fault: str | None = None
    good_windows: int = WINDOWS_TO_FORGIVE
    windows_to_clear: int = GOOD_WINDOWS_TO_CLEAR
    causes_told: list[str] = []  # by the standing alarm

    def report(self, channel: str, fault: str | None, board: Board, time: float) -> Events:
        name = SENSOR_PREFIX + channel
        self.fault = fault
        if fault is None:
            if self.good_windows < WINDOWS_TO_FORGIVE:
                self.good_windows += 1
            if name not in board.alarms or self.good_windows < self.windows_to_clear:
                return []
            return board.clear_alarm(name, f"The sensor of {channel} reads normally again.")
        relapse, self.good_windows = self.good_windows < WINDOWS_TO_FORGIVE, 0
        if name not in board.alarms:
            # A loose contact should give one long alarm, and not many short ones.
            longer = min(2 * self.windows_to_clear, MOST_WINDOWS_TO_CLEAR)
            self.windows_to_clear = longer if relapse else GOOD_WINDOWS_TO_CLEAR
            self.causes_told = []
        cause = re.sub(r"[-\d.,]+", "", fault)[:40]  # another number is not another cause
        if cause in self.causes_told or len(self.causes_told) >= MOST_CAUSES_TOLD:
            return []
        self.causes_told.append(cause)
        alarm = AlarmPayload(
            name=name,
            active=True,
            severity="warning",
            cause="sensor",
            feature=None,
            value=None,
            limit=None,
            message=f"Sensor fault on {channel}: {fault.rstrip('.')}. "
            "Wear is not judged from this channel until it reads normally.",
        )
        return board.raise_alarm(alarm, time)
