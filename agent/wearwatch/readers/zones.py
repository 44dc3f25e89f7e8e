"""The time zone that a table's heading or header states, held against the one that is set."""

import zoneinfo
from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo

from msgspec.structs import replace

from wearwatch.core.errors import InputError
from wearwatch.readers.details import ZONE_KEY, stated_zone, zone_or_offset_in
from wearwatch.readers.format import TableFormat, how_to_set, zone_named
from wearwatch.readers.headings import zone_in
from wearwatch.readers.table import Table

# Those that name one offset. CET may or may not include summer time, and IST is three zones.
_HOURS_AHEAD = {"CEST": 2, "MESZ": 2, "EEST": 3, "WEST": 1, "AEDT": 11, "NZDT": 13, "AKDT": -8}
_HOURS_AHEAD |= {"EDT": -4, "CDT": -5, "MDT": -6, "PDT": -7, "HST": -10, "BRT": -3, "SAST": 2}
_HOURS_AHEAD |= {"MSK": 3, "JST": 9, "KST": 9, "HKT": 8, "SGT": 8, "AWST": 8}


def zones_by_row(table: Table) -> list[str | None]:
    """From a column of zones. Empty where there is none."""
    for at, name in enumerate(table.names):
        if ZONE_KEY.fullmatch(name.lower().replace("_", " ")):
            cells = table.cells(at)
            zones = {cell: zone_or_offset_in(cell) for cell in set(cells)}
            return [zones[cell] for cell in cells]
    return []


def with_stated_zone(table: Table, columns: Sequence[int], format: TableFormat) -> TableFormat:
    layout = table.layout
    headings = [row[at] for row in layout.headings for at in columns if at < len(row)]
    name = zone_in(" ".join(headings)) or stated_zone(layout.details, layout.titles)
    name = name or next((zone for zone in zones_by_row(table) if zone and "/" in zone), None)
    if name is None:
        return format
    if name in _HOURS_AHEAD and not format.timezone:
        name = f"UTC{_HOURS_AHEAD[name]:+}"
    try:
        is_abbreviation = name.isalpha() and name.upper() not in ("UTC", "GMT")
        zone = None if is_abbreviation else zone_named(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        zone = None
    if zone is None:
        if format.timezone:
            return format
        raise InputError(
            f"{table.path}: its times are in '{name}', which does not say how far from UTC they "
            f"are. With summer time, {how_to_set('timezone', 'Area/City')}; without, give an "
            "offset such as UTC+1"
        )
    # A logger keeps the offset that held when it was started, so either of a zone's two fits.
    if format.timezone and _offsets(zone).isdisjoint(_offsets(format.zone)):
        raise InputError(
            f"{table.path}: it says that its times are in {name}, but `timezone` (--timezone) is "
            f"{format.timezone}. Correct that, or leave it out"
        )
    return replace(format, timezone=name)


def _offsets(zone: tzinfo) -> set[timedelta | None]:
    return {zone.utcoffset(datetime(datetime.now().year, month, 1)) for month in (1, 7)}
