"""Finds where a life ended, for a repair that was done at some earlier moment."""

from operator import attrgetter

from msgspec.structs import replace

from wearwatch.core.errors import InputError
from wearwatch.core.quantities import describe_time
from wearwatch.core.repair import RepairClock
from wearwatch.daemon.archive import Archive
from wearwatch.monitor.ageing import Ageing
from wearwatch.store.records import ClosedLife, Cut


def ended_at(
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
