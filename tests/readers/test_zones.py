"""The time zone that a file states."""

import pytest

from tests.support.tables import table
from wearwatch.core.errors import InputError
from wearwatch.core.quantities import parse_timestamp
from wearwatch.readers.clocks import read_clock


@pytest.mark.parametrize(
    ("header", "setting", "utc"),
    [
        ('"Date Time, GMT-05:00",x', None, "14:00"),
        ("Time (UTC+5:30),x", None, "03:30"),
        ("Time (UTC+5.5),x", None, "03:30"),
        ("Time [+0200],x", None, "07:00"),
        ("Timestamp (Europe/Berlin),x", None, "07:00"),
        ("Time,x\nUTC+2,V", None, "07:00"),
        ("Time zone: America/Denver\nTime,x", None, "15:00"),
        ("time_utc,x", "UTC", "09:00"),
        ("Time (GMT-05:00),x", "America/New_York", "14:00"),
        ("Time (CET),x", "Europe/Berlin", "07:00"),
        ("Time (CET),x", "UTC+1", "08:00"),
        ("Date-Time (CDT),x", None, "14:00"),
        ("UTC Offset: -5\nTime,x", None, "14:00"),
        ("All times are in UTC-05:00\nTime,x", None, "14:00"),
        ("TEST_TIME,x", None, "09:00"),
    ],
)
@pytest.mark.parametrize("cell", ["2026-05-13 09:00", "13.05.2026 09:00"])
def test_a_zone_in_the_heading_counts(header, setting, utc, cell):
    clock = read_clock(table(header, f"{cell},1", timezone=setting), [0])
    assert clock.seconds.tolist() == [parse_timestamp(f"2026-05-13T{utc}Z")]


@pytest.mark.parametrize(
    ("heading", "setting", "message"),
    [
        ("Time (UTC)", "Europe/Berlin", "in UTC, but `timezone` .* is Europe/Berlin"),
        ("Time (EST)", None, "'EST', which does not say how far"),
    ],
)
def test_a_zone_that_is_contradicted_or_unclear_is_refused(heading, setting, message):
    with pytest.raises(InputError, match=message):
        read_clock(table(f"{heading},x", "2026-05-13 09:00,1", timezone=setting), [0])


def test_a_column_of_zones_counts_row_by_row():
    found = table("Time,UTC offset,x", "2026-10-25 02:30,+02:00,1", "2026-10-25 02:10,+01:00,2")
    expected = [parse_timestamp(f"2026-10-25T{utc}Z") for utc in ("00:30", "01:10")]
    assert read_clock(found, [0]).seconds.tolist() == expected
