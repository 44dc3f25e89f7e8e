"""The `table` source: each row of a table is one reading of each channel."""

import math
from collections.abc import Iterator
from threading import Event

import msgspec
import numpy as np
from msgspec import field
from msgspec.structs import replace
from numpy.typing import NDArray

from wearwatch.core.errors import InputError, SettingError, SourceError
from wearwatch.core.settings import Duration
from wearwatch.core.window import Cursor, Signal, Skipped, Window
from wearwatch.readers.clocks import Clock, past_midnight, read_clock, runs_backwards
from wearwatch.readers.columns import choose_column
from wearwatch.readers.format import DateOrder
from wearwatch.readers.selection import check_one_unit, rows_where
from wearwatch.readers.table import Table, read_table
from wearwatch.readers.waveform import known_unit, signal_columns
from wearwatch.sources.base import Windows
from wearwatch.sources.recordings.growing import Mark, read_added
from wearwatch.sources.recordings.settings import FileSettings, FileSource


class TableSettings(FileSettings, frozen=True, kw_only=True):
    cycle: int | str | None = None  # the column that counts cycles; the asset then ages in them
    where: dict[str, str] = field(default_factory=dict)  # column: value, to pick one unit's rows
    poll_s: Duration = field(default=1.0, name="poll")  # how often a followed file is looked at

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.time is None and self.cycle is None and self.interval_s is None:
            raise SettingError(
                "say when each row was taken: set `time` or `cycle` to a column, or `interval` "
                "to the time between rows"
            )


class _Position(msgspec.Struct):
    """The cursor."""

    version: int = 1
    mark: Mark = Mark()  # where the followed file's present stretch begins
    rows_past_mark: int = 0
    rows: int = 0
    origin_s: float | None = None  # the clock at the first row
    clock_s: float | None = None  # and at the last
    last_age: float | None = None  # the last row's cycle or time, to find it in a changed file
    date_order: DateOrder | None = None  # what earlier rows settled
    time_format: str | None = None


class _Readings:
    """A table's columns, as the settings name them."""

    def __init__(
        self, table: Table, settings: TableSettings, position: _Position, from_top: bool = True
    ) -> None:
        self.table = table
        time_columns = [table.column(column) for column in settings.time_columns]
        cycle_columns = [] if settings.cycle is None else [table.column(settings.cycle)]
        used = {*time_columns, *cycle_columns, *map(table.column, settings.where)}

        def candidates() -> list[int]:
            return signal_columns(table, used) if len(settings.channels) == 1 else []

        self.channels: dict[str, tuple[NDArray[np.float64], str | None]] = {}
        for name, channel in settings.channels.items():
            at = choose_column(table.path, table.names, channel.column, name, candidates)
            used.add(at)
            self.channels[name] = table.numbers(at), channel.unit_to_convert(known_unit(table, at))

        self.clock: Clock | None = None
        if time_columns:
            format = settings.format.settled(position.date_order, position.time_format)
            self.clock = read_clock(table, time_columns, format)
        self.cycles = table.numbers(cycle_columns[0]) if cycle_columns else None
        self.ages = self.clock.seconds if self.cycles is None and self.clock else self.cycles
        self.order = range(len(table))
        if self.ages is not None and from_top:
            self.order = self.order[:: -1 if runs_backwards(self.ages) else 1]
            if not position.rows or not settings.follow:
                check_one_unit(
                    table, self.ages, used, self.cycles is not None, may_restart=settings.follow
                )

    def rows_done(self, position: _Position, same_start: bool) -> int:
        """How many of these rows were taken before, though the file may have changed since."""
        done = position.rows_past_mark if same_start else 0
        if self.ages is None or position.last_age is None or (same_start and not done):
            return done
        ages = self.ages[:: self.order.step]
        if 0 < done <= len(ages) and (
            ages[done - 1] == position.last_age or np.isnan(ages[done - 1])
        ):
            return done
        found = np.flatnonzero(ages == position.last_age)
        if not len(found) and self.cycles is None and self.clock and self.clock.kind == "date":
            found = np.flatnonzero(ages < position.last_age)  # other clocks may have started anew
        return int(found[-1]) + 1 if len(found) else 0


class TableSource(FileSource[TableSettings]):
    settings_type = TableSettings

    @property
    def identity(self) -> str:
        picks = (f"{column}={value}" for column, value in sorted(self.settings.where.items()))
        return " ".join((self.settings.path.name, *picks))

    @property
    def counts_cycles(self) -> bool:
        return self.settings.cycle is not None

    def as_recording(self) -> "TableSource":
        return TableSource(replace(self.settings, follow=False))

    def check(self) -> None:
        if not self.endless:
            self._whole_table(_Position())
        elif self.settings.path.exists():
            added = read_added(self.settings.path, Mark(), self.settings.format)
            if added and len(table := rows_where(added.table, self.settings.where)):
                _Readings(table, self.settings, _Position())
                if table.problems and len(table.problems) >= len(table) > 1:
                    raise InputError(next(iter(table.problems.values())))

    def windows(self, cursor: Cursor | None, stop: Event) -> Windows:
        position = msgspec.convert(cursor or {}, _Position)
        if self.endless:
            yield from self._followed(position, stop)
        else:
            yield from self._rows(self._whole_table(position), position, Mark(), None, stop)

    def _whole_table(self, position: _Position) -> _Readings:
        table = read_table(self.settings.path, self.settings.format)
        readings = _Readings(
            rows_where(table, self.settings.where, required=True), self.settings, position
        )
        if readings.ages is not None and np.isnan(readings.ages).all():
            raise InputError(f"{table.path}: no row has a time or a cycle. Check `time` or `cycle`")
        return readings

    def _followed(self, position: _Position, stop: Event) -> Windows:
        settings = self.settings
        try:
            while not stop.is_set():
                added = read_added(settings.path, position.mark, settings.format)
                if added and added.start != position.mark:  # let a rewrite finish
                    stop.wait(settings.poll_s)
                    added = read_added(settings.path, position.mark, settings.format)
                if added is None:
                    stop.wait(settings.poll_s)
                    continue
                if len(table := rows_where(added.table, settings.where)):
                    readings = _Readings(table, settings, position, not added.start.offset)
                    if added.more_follows and readings.order.step < 0:
                        raise InputError(
                            f"{settings.path}: too long to follow with its newest row first. "
                            "Have the logger append its rows, or keep fewer"
                        )
                    yield from self._rows(readings, position, added.start, added.end, stop)
                position.mark, position.rows_past_mark = added.end, 0
        except InputError as problem:  # the logger may yet create, replace or settle the file
            raise SourceError(str(problem)) from None

    def _rows(
        self, readings: _Readings, position: _Position, start: Mark, end: Mark | None, stop: Event
    ) -> Iterator[Window | Skipped]:
        done = readings.rows_done(position, same_start=start == position.mark)
        if readings.clock:
            format = readings.clock.format
            position.date_order, position.time_format = format.date_order, format.time_format
        for count, row in enumerate(readings.order[done:], done + 1):
            if stop.is_set():
                return
            at_end = count == len(readings.order)
            position.mark, position.rows_past_mark = (end, 0) if end and at_end else (start, count)
            position.rows += 1
            yield self._window(readings, row, position)

    def _window(self, readings: _Readings, row: int, position: _Position) -> Window | Skipped:
        table, clock = readings.table, readings.clock
        problem = (table.problems or {}).get(table.line(row))
        if readings.ages is not None:
            if math.isnan(age := float(readings.ages[row])):
                missing = "cycle" if self.counts_cycles else "time"
                problem = (
                    problem or f"{table.path}, line {table.line(row)}: the {missing} is missing"
                )
            else:
                position.last_age = age
        if problem:
            return Skipped(problem, msgspec.to_builtins(position))

        clock_s = time = elapsed_s = None
        if clock and not math.isnan(clock.seconds[row]):
            clock_s = float(clock.seconds[row])
            if clock.kind == "time_of_day":
                clock_s = float(past_midnight(clock.seconds[row : row + 1], position.clock_s)[0])
        elif not clock and self.settings.interval_s:
            clock_s = (position.rows - 1) * self.settings.interval_s
        if clock_s is not None:
            position.clock_s = clock_s
            if position.origin_s is None:
                position.origin_s = clock_s
            kind = clock.kind if clock else "elapsed"
            time, elapsed_s = self.settings.time_and_elapsed(clock_s, kind, position.origin_s)
        signals = {
            name: Signal.reading(values[row], unit)
            for name, (values, unit) in readings.channels.items()
        }
        cycle = None if readings.cycles is None else float(readings.cycles[row])
        return Window(signals, time, elapsed_s, cycle, cursor=msgspec.to_builtins(position))
