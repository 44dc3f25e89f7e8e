"""Workbooks, MAT, TDMS and Parquet files in vendors' own layouts, with made-up values."""

from datetime import date, datetime, time

import nptdms
import numpy as np
import openpyxl
import pyarrow
import pytest
import scipy.io
from pyarrow import parquet

from wearwatch.core.quantities import parse_timestamp
from wearwatch.readers.clocks import read_clock
from wearwatch.readers.recording import unit_of_column
from wearwatch.readers.table import read_table
from wearwatch.readers.waveform import read_signals

TONE = np.sin(np.arange(200) / 3)


def workbook(path, *rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return read_table(path)


def rate_and_unit(path, column):
    signal = read_signals(path, {"x": column}, None)["x"]
    assert signal.samples == pytest.approx(TONE)
    return signal.sample_rate_hz, signal.unit


@pytest.mark.parametrize(
    "day", [date(2026, 5, 13), datetime(2026, 5, 13), "5/13/2026 12:00:00 AM", 46155]
)
def test_a_date_and_a_time_in_columns_of_their_own(tmp_path, day):
    table = workbook(tmp_path / "a.xlsx", ["Date", "Time", "x"], [day, time(9, 30), 1.5])
    assert read_clock(table, [0, 1]).seconds.tolist() == [parse_timestamp("2026-05-13T09:30Z")]


def test_a_name_with_a_degree_sign_under_a_title_is_no_unit(tmp_path):
    rows = [[None, n, 68.5] for n in range(4)]
    table = workbook(tmp_path / "a.xlsx", [None, "Log"], [None, "Time", "Oil °F"], *rows)
    assert unit_of_column(table, table.column("oil")) == "°F"


def test_a_merged_headings_unit_holds_for_the_columns_under_it(tmp_path):
    header = [["n", "Temperature (°F)", None, "Load"], [None, "DE", "NDE", "Motor"]]
    table = workbook(tmp_path / "a.xlsx", *header, *([n, 68.5, 70.5, 3.5] for n in range(4)))
    assert [table.unit(at) for at in range(4)] == [None, "°F", "°F", None]


@pytest.mark.parametrize(
    ("variables", "column"),
    [
        ({"acc": TONE, "acc_unit": "m/s2", "oil_unit": "°C", "fs_Hz": 2000}, "acc"),
        (
            {
                "Channel_1_Data": TONE,
                "Channel_1_Header": {"Unit": "m/s^2"},
                "File_Header": {"SampleFrequency": "2000,00"},
            },
            "Channel_1_Data",
        ),
        (
            {
                "Signal": {
                    "x_values": {"increment": 5e-4, "quantity": {"label": "s"}},
                    "y_values": {"values": TONE, "quantity": {"label": "m/s^2"}},
                }
            },
            "Signal.y_values.values",
        ),
    ],
    ids=["beside it", "catman", "simcenter"],
)
def test_a_mat_file_may_describe_a_signal_in_another_variable(tmp_path, variables, column):
    scipy.io.savemat(tmp_path / "a.mat", variables)
    assert rate_and_unit(tmp_path / "a.mat", column) == (2000, "m/s²")


@pytest.mark.parametrize(("x_unit", "rate_hz"), [("ms", 2000), ("Hz", None)])
def test_a_tdms_step_is_in_its_own_unit(tmp_path, x_unit, rate_hz):
    properties = {"wf_increment": 0.5, "wf_xunit_string": x_unit, "unit_string": "g"}
    with nptdms.TdmsWriter(tmp_path / "a.tdms") as writer:
        writer.write_segment([nptdms.ChannelObject("Run", "a", TONE, properties)])
    assert rate_and_unit(tmp_path / "a.tdms", "a") == (rate_hz, "g")


def test_a_parquet_files_own_metadata_counts(tmp_path):
    table = pyarrow.table({"x": TONE}, metadata={"sample_rate": "2000", "unit": "m/s^2"})
    parquet.write_table(table, tmp_path / "a.parquet")
    assert rate_and_unit(tmp_path / "a.parquet", "x") == (2000, "m/s²")
