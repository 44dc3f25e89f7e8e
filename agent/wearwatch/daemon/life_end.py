"""Closes a life at the moment of its repair, which may lie behind the readings or ahead of them."""

import logging
import math
from dataclasses import dataclass
from operator import attrgetter

from msgspec.structs import replace

from wearwatch.config.asset import AssetConfig
from wearwatch.core.errors import InputError
from wearwatch.core.quantities import DAY_S, MINUTE_S, describe_time, parse_timestamp
from wearwatch.core.repair import Repair, RepairClock, rest_of_day_s
from wearwatch.daemon.archive import Archive
from wearwatch.daemon.record import Record
from wearwatch.messages.commands import Maintained
from wearwatch.monitor.ageing import Ageing
from wearwatch.monitor.board import Events
from wearwatch.monitor.maintenance import Done, apply_command, begin_afresh, inherit_windows
from wearwatch.store.records import ClosedLife, Cut

log = logging.getLogger(__name__)

SAME_REPAIR_S, SAME_REPAIR_SHARE = DAY_S, 0.1  # of running, and of the last life: the lesser


@dataclass(frozen=True, slots=True)
class LifeEnd:
    """Its methods change `record` in place."""

    config: AssetConfig
    record: Record
    archive: Archive | None

    def by_command(self, command: Maintained, now: float) -> tuple[Done, ClosedLife]:
        """Raises InputError, with nothing changed, where the command does not apply."""
        if command.life is not None:
            return self._corrected(command, command.life)
        if command.at is None:
            return self._close(command, now, None)
        at, latest = parse_timestamp(command.at), max(now, self.record.monitor.ageing.time)
        if at > latest + MINUTE_S:
            raise InputError(
                f"{describe_time(at)} is in the future. Check the date, and for a local time "
                "add its offset, as in 2026-03-06T14:00+01:00"
            )
        return self._close(command, now, min(at + rest_of_day_s(command.at), latest))

    def by_file(self, command: Maintained, repair: Repair) -> tuple[Done, ClosedLife] | None:
        """None for a repair that is applied already, or before which this life had not run."""
        record = self.record
        if record.unfinished or repair.at <= record.repairs_read_to.get(repair.clock, -math.inf):
            return None
        try:
            ended = self._close(command, record.monitor.ageing.time, repair.at, repair.clock)
        except InputError as error:
            log.debug("%s: a row of `maintenance` closes no life: %s", self.config.name, error)
            return None
        record.repairs_read_to[repair.clock] = repair.at
        return ended

    def finish(self, time: float | None) -> tuple[Events, ClosedLife | None]:
        """Readings from before a repair may come in after it. The new life begins behind them."""
        state, life = self.record.monitor, self.record.unfinished
        if life is None or (time is not None and time <= life.time):
            return [], None
        self.record.unfinished = None
        if not state.ageing.started:
            return [], None
        life = replace(life, age=life.age + state.ageing.age)
        return begin_afresh(self.config.plan, state), life

    def _closed(self, life: int) -> ClosedLife | None:
        return self.archive.closed_life(self.config.name, life) if self.archive else None

    def _corrected(self, command: Maintained, life: int) -> tuple[Done, ClosedLife]:
        if (earlier := self._closed(life)) is None:
            raise InputError(
                f"life {life} is not a closed one; the asset is in life "
                f"{self.record.monitor.life}. Leave `life` out to close that"
            )
        if (unfinished := self.record.unfinished) and unfinished.life == life:
            self.record.unfinished = replace(unfinished, outcome=command.outcome)
        done = Done(f"Life {life} is now recorded as {command.outcome}.", [])
        return done, replace(earlier, outcome=command.outcome)

    def _close(
        self,
        command: Maintained,
        now: float,
        at: float | None,
        logged_by: RepairClock | None = None,
    ) -> tuple[Done, ClosedLife]:
        """`logged_by` is the clock of `at`, for a row of `maintenance`."""
        record, state, plan = self.record, self.record.monitor, self.config.plan
        age, relearned_at, is_logged = state.ageing.age, state.relearned_at, logged_by is not None
        life = ClosedLife(
            life=state.life, outcome=command.outcome, time=now, age=age, age_unit=plan.age_unit
        )
        if at is not None and self.archive:
            clock = logged_by or "date"
            life = _ended_at(self.archive, self.config.name, life, state.ageing, at, clock)
            # The file and a command may each tell of one repair, with times that differ a little.
            last = (
                self._closed(state.life - 1) if is_logged != record.is_last_repair_logged else None
            )
            if last and life.age < min(SAME_REPAIR_S, SAME_REPAIR_SHARE * last.age):
                raise InputError(
                    f"life {last.life} was closed at {describe_time(last.time)}, so this seems to "
                    "be the same repair. If it is another, leave `at` out"
                )
        done = apply_command(plan, state, command, now)
        if cut := life.cut:
            inherit_windows(plan, state, cut.after_window, max(age - cut.age, 0.0))
            state.relearned_at = relearned_at if relearned_at > cut.after_window else 0
        record.unfinished, record.is_last_repair_logged = None, is_logged
        if at is not None:
            done.message += f" The repair was done at {describe_time(life.time)}."
            if self.config.sources[0].has_backlog and life.time > state.ageing.time:
                record.unfinished = life
        return done, life


def _ended_at(
    archive: Archive, asset: str, life: ClosedLife, ageing: Ageing, at: float, clock: RepairClock
) -> ClosedLife:
    """`life` ends with the last window. Raises InputError if it had not run by `at`."""
    if (back := ageing.position(clock) - at) <= 0:
        return replace(life, time=at) if clock == "date" else life
    position_of = attrgetter("age" if clock == "cycle" else "time")
    at = at if clock == "date" else position_of(ageing) - back
    with archive.reader() as reader:
        before, row, after = reader.rows_around(asset, life.life, lambda r: position_of(r) > at)
    age, cut = life.age, None
    if before and after and after.window > before.window + 1:  # the rows between were thinned
        share = (at - position_of(before)) / (position_of(after) - position_of(before))
        age = before.age + share * (after.age - before.age)
        cut = Cut(row, before.window, age)
    elif before and after:  # a new life's first window counts its cycles, but no time
        age = before.age
        cut = Cut(row, before.window, age if life.age_unit == "cycle" else after.age)
    if before is None or age <= 0:
        since = f"; it began at {describe_time(after.time)}" if after and not before else ""
        raise InputError(f"life {life.life} had not run by then{since}. Give a later time")
    return replace(life, time=before.time if clock == "cycle" else at, age=age, cut=cut)
