from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from wearwatch.core.errors import InputError
from wearwatch.readers.clocks import read_clock
from wearwatch.readers.table import TableFormat, parse_table

MOMENT_S = datetime(2026, 3, 14, 15, 4, tzinfo=UTC).timestamp()


def clock(*rows, heading="time", **format):
    text = "\n".join(f"{row};1" for row in (heading, *rows)).replace(";1", ";x", 1)
    table = parse_table(Path("log.csv"), text.encode(), TableFormat(**format))
    return read_clock(table, range(len(table.names) - 1))


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-14T15:04:00Z",
        "2026-03-14 15:04",
        "2026-03-14 16:04:00+01:00",
        "2026-03-14 10:04:00 -0500",
        "2026-03-14 15:04:00,000 UTC",
        "20260314T150400Z",
        "20260314150400",
        "2026/3/14 15:04",
        "14/03/2026 15:04:00",
        "3/14/2026 3:04 PM",
        "3/14/26 3:04:00\u202fp.m.",
        "14.03.2026 15:04",
        "14.3.26, 15:04",
        "14 Mar 2026 15:04",
        "14-MAR-26 15:04",
        "March 14th, 2026 at 3:04pm",
        "Sat, 14 Mar 2026 15:04:00 GMT",
        "Sat Mar 14 15:04:00 2026",
        "Sat Mar 14 15:04:00 UTC 2026",
        "Sat Mar 14 2026 16:04:00 GMT+0100 (Central European Standard Time)",
        "2026-03-14 16:04:00 +0100 CET",
        "2026-03-14T16:04:00+01:00[Europe/Berlin]",
        "Mar 14, 2026 @ 15:04:00.000",
        "14-MAR-26 03.04.00.000000 PM",
        "2026年3月14日 15:04",
        "14. März 2026 15:04",
        "15:04:00 14/03/2026",
        "DT#2026-03-14-15:04:00",
        "2026-03-14_15-04-00",
        "2026-03-14T15.04.00.000",
        "20260314 150400",
        "20260314:1504",
        "3856345440",  # LabVIEW
        "134179742400000000",  # Windows
        "639090974400000000",  # .NET
        "1773500640",
        "1773500640000",
        "1773500640000000000",
    ],
)
def test_the_usual_spellings(cell):
    read = clock(cell)
    assert read.kind == "date"
    assert read.seconds == pytest.approx([MOMENT_S], abs=1e-3)


@pytest.mark.parametrize(
    ("cell", "words", "setting"),
    [
        ("03/04/2026 15:04", "day first or month first", {"date_order": "dmy"}),
        ("04/03/2026 15:04", "day first or month first", {"date_order": "mdy"}),
        ("26-04-03 15:04", "year first", {"date_order": "ymd"}),
        ("46115.6277777778", "serial date", {"time_format": "excel"}),
        ("2026-04-03 17:04 CEST", "time zone", {"timezone": "Europe/Berlin"}),
        ("2026 day 093 1504", "not a date", {"time_format": "%Y day %j %H%M"}),
    ],
)
def test_ambiguity_names_the_setting_that_settles_it(cell, words, setting):
    with pytest.raises(InputError, match=f"line 2, column time: .*{words}.*{next(iter(setting))}"):
        clock(cell)
    assert clock(cell, **setting).seconds.tolist() == [MOMENT_S + 20 * 86400]


def test_one_date_settles_the_order_of_all():
    read = clock("12/03/2026", "13/03/2026")
    assert np.diff(read.seconds).tolist() == [86400]
    assert read.format.date_order == "dmy"
    with pytest.raises(InputError, match="line 3"):
        clock("13/03/2026", "03/14/2026")


def test_a_serial_number_in_a_date_column_is_a_date():
    assert clock("46095.6277777778", heading="Date").seconds.tolist() == [MOMENT_S]


@pytest.mark.parametrize("step", [1, -1])
def test_the_hour_that_summer_time_repeats(step):
    rows = [f"2026-10-25 {time}" for time in ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")]
    seconds = clock(*rows[::step], timezone="Europe/Berlin").seconds
    assert np.diff(seconds).tolist() == [1800 * step] * 5


@pytest.mark.parametrize(
    ("heading", "seconds"), [("t", 2), ("hours", 7200), ("time (ms)", 0.002), ("age_days", 172800)]
)
def test_elapsed_time_takes_its_unit_from_the_heading(heading, seconds):
    read = clock("0", "2", heading=heading)
    assert (read.kind, read.seconds.tolist()) == ("elapsed", [0, seconds])


def test_several_columns():
    assert clock("14.03.2026;15:04", heading="d;t").seconds.tolist() == [MOMENT_S]
    assert clock("2026;3;14;15;4", heading="y;mo;d;h;mi").seconds.tolist() == [MOMENT_S]
    read = clock("23;59;59;500000", "0;0;1;0", heading="h;m;s;us")
    assert (read.kind, read.seconds.tolist()) == ("time_of_day", [86399.5, 86401])


def test_times_of_day_pass_midnight_but_keep_a_step_back():
    seconds = clock("22:00", "23:00", "17:00", "23:30", "00:30").seconds
    assert (seconds / 3600).tolist() == [22, 23, 17, 23.5, 24.5]
    assert np.diff(clock("01:00", "00:00", "23:00", "22:00").seconds).tolist() == [-3600] * 3


def test_an_empty_time_is_nan_and_a_wrong_one_is_refused():
    assert np.isnan(clock("2026-03-14", "", "2026-03-16").seconds).tolist() == [False, True, False]
    with pytest.raises(InputError, match="line 3, column time: '2026-02-30' is not a date"):
        clock("2026-02-28", "2026-02-30")


@pytest.mark.parametrize("later", ["1d 02:00:30", "1 days 02:00:30", "1.02:00:30", "26:00:30"])
def test_a_stopwatch_may_count_days(later):
    assert np.diff(clock("0:00:00", later).seconds).tolist() == [93_630]


@pytest.mark.parametrize(("heading", "step_s"), [("Time (m)", 60), ("Zeit [Std]", 3600)])
def test_other_words_for_minutes_and_hours(heading, step_s):
    assert np.diff(clock("1", "2", heading=heading).seconds).tolist() == [step_s]
