import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearwatch.core.quantities import parse_duration, parse_timestamp
from wearwatch.plots.axes import number_axis, time_axis


def labels(axis):
    return [label for _, label in axis.ticks]


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [
        (0, 1.03, ["0.0", "0.2", "0.4", "0.6", "0.8", "1.0"]),
        (-7, 12, ["−5", "0", "5", "10"]),
        (0, 12_800, ["0", "5,000", "10,000"]),
        (0, 4.2e-9, ["0", "1e−09", "2e−09", "3e−09", "4e−09"]),
    ],
)
def test_ticks_are_round(low, high, expected):
    assert labels(number_axis(low, high)) == expected


@given(st.floats(-1e9, 1e9), st.floats(1e-2, 1e9))
def test_ticks_are_few_and_distinct(low, width):
    shown = labels(number_axis(low, low + width))
    assert 2 <= len(shown) == len(set(shown)) <= 6


@pytest.mark.parametrize(
    ("span", "expected"),
    [
        ("40s", ["21:10:00", "21:10:10", "21:10:20", "21:10:30", "21:10:40"]),
        ("8h", ["22:00", "02 Mar", "02:00", "04:00"]),
        ("3d", ["02 Mar", "03 Mar", "04 Mar"]),
        ("1y", ["Apr 2026", "Jul 2026", "Oct 2026", "Jan 2027"]),
        ("9y", ["2028", "2030", "2032", "2034"]),
    ],
)
def test_time_ticks_follow_the_calendar(span, expected):
    start_s = parse_timestamp("2026-03-01T21:10Z")
    axis = time_axis(start_s, start_s + parse_duration(span))
    assert labels(axis) == expected
    assert axis.unit == "UTC, from 2026-03-01"
