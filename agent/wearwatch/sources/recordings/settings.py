"""What the `files` and `table` sources share: where the data is, and how it tells the time."""

from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

from msgspec import field

from wearwatch.core.channel import Channel
from wearwatch.core.errors import SettingError
from wearwatch.core.settings import Duration, Timestamp
from wearwatch.core.units import dimension_of
from wearwatch.readers.clocks import ClockKind
from wearwatch.readers.format import DETECTED, TableFormat
from wearwatch.sources.base import RecordingSettings, Source


class ColumnChannel(Channel, frozen=True, kw_only=True):
    column: int | str | None = None  # a name, or a number from 1; by default the channel's name

    def unit_to_convert(self, stated: str | None) -> str | None:
        """The unit that a file's heading states, if the channel can be converted from it."""
        if stated is None or (self.scale, self.offset) != (1, 0):
            return None
        wanted = "voltage" if self.sensitivity_mv_per_g else dimension_of(self.unit)
        return stated if wanted and dimension_of(stated) == wanted else None


class FileSettings(RecordingSettings, frozen=True, kw_only=True):
    path: Path  # the table; for `files`, a folder or a pattern such as run/acc_*.csv
    channels: Mapping[str, ColumnChannel]  # each with the column that holds it
    time: int | str | list[int | str] | None = None  # the column, or columns, with the time
    interval_s: Duration | None = field(default=None, name="interval")  # where no column says
    start: Timestamp | None = None  # the first window's date, where the data holds none
    follow: bool = False  # keep waiting for what a logger adds
    format: TableFormat = DETECTED  # settles what a file leaves ambiguous

    def __post_init__(self) -> None:
        if self.time == []:
            raise SettingError("name at least one column, or leave `time` out", "time")

    @property
    def time_columns(self) -> list[int | str]:
        if self.time is None:
            return []
        return self.time if isinstance(self.time, list) else [self.time]

    def time_and_elapsed(
        self, clock_s: float, kind: ClockKind, origin_s: float
    ) -> tuple[float | None, float | None]:
        """`Window.time` and `.elapsed_s`. `origin_s` is the clock at the first window."""
        if kind == "date":
            return clock_s, None
        return None if self.start is None else self.start + clock_s - origin_s, clock_s


FileSettingsT = TypeVar("FileSettingsT", bound=FileSettings)


class FileSource(Source[FileSettingsT]):
    @property
    def endless(self) -> bool:
        return self.settings.follow

    @property
    def period_s(self) -> float | None:
        return self.settings.interval_s
