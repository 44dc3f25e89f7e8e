"""A log of repairs, as people keep it."""

from datetime import datetime

import openpyxl
import pytest

from wearwatch.core.errors import InputError
from wearwatch.core.quantities import describe_time
from wearwatch.readers.format import DETECTED
from wearwatch.readers.repairs import read_repairs

CLEAN = [("2025-03-14 10:00 UTC", True), ("2025-04-01 23:59 UTC", False)]


def read(path):
    repairs = read_repairs(path, DETECTED, ["pump"], counts_cycles=False)
    return [(describe_time(repair.at), repair.has_failed) for repair in repairs]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "time,outcome\n2025-03-14T11:00+01:00,failed\n2025-04-01,replaced",
        "Repairs\r\n\r\nDATE;Outcome;Note\r\n01.04.2025;Preventive;Öl, 2 l\r\n;;\r\n"
        "14.03.2025 10:00; Breakdown \r\nTotal;;2\r\n",
        "Date\tTime\tResult\n3/14/2025\t10:00 AM\tFailure\n4/1/2025\t\tplanned\n",
        "time,outcome\n2025-03-14 10:00,replaced\n2025-03-14 10:00,failed\n"
        "time,outcome\n2025-04-01,replaced\n2025-04-01,replaced\n",
        "asset,time,outcome,cost\nPump.,2025-03-14 10:00,failed,open\n101,soon,greased,5\n"
        "102,2025-01-01,failed,7\npump,2025-04-01,replaced,120\n",
    ],
)
def test_each_way_to_save_it_gives_the_same_repairs(tmp_path, text, encoding):
    (path := tmp_path / "repairs.csv").write_bytes(text.encode(encoding))
    assert read(path) == CLEAN


def test_a_workbook_is_read_from_the_sheet_with_the_headings(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Maintenance of hall 2"])
    sheet = book.create_sheet("Log")
    sheet.append(["Date", "Outcome"])
    sheet.append([datetime(2025, 3, 14, 10), "failed"])
    sheet.append([datetime(2025, 4, 1).date(), "replaced"])
    book.save(path := tmp_path / "repairs.xlsx")
    assert read(path) == CLEAN


@pytest.mark.parametrize("text", ["", "\n\n", "time,outcome", "Time;Outcome\n;\n"])
def test_a_log_may_be_empty(tmp_path, text):
    (path := tmp_path / "repairs.csv").write_text(text)
    assert read(path) == []


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("time,outcome\n2025-03-14,oiled", "line 2, column outcome: 'oiled' .* failed, failure"),
        ("time,outcome\nMay,failed\n2025-03-14,failed", "line 2, column time: 'May' is not a date"),
        ("time,outcome\n,failed\n2025-03-14,failed", "line 2, column time: '' does not say when"),
        ("time,outcome\n01/02/2025,failed", "may be day first or month first"),
        ("time,outcome\n10:00,failed", "it has no dates"),
        ("time,outcome,asset\n2025-03-14,failed,", "line 2, column asset: '' names no asset"),
        ("2025-03-14,failed", "there is no column 'outcome'"),
        ("cycle,outcome\n12,failed", "counts no cycles"),
    ],
)
def test_no_row_is_passed_over_in_silence(tmp_path, text, why):
    (path := tmp_path / "repairs.csv").write_text(text)
    with pytest.raises(InputError, match=why):
        read(path)
