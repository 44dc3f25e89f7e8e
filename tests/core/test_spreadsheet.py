import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearwatch.core.spreadsheet import csv_text, plain_text
from wearwatch.readers.table import read_table


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1"])
def test_a_formula_is_marked_as_text(text):
    assert csv_text(text) == "'" + text


def test_other_text_is_unchanged():
    assert csv_text("pump-1's") == "pump-1's"


@given(st.text("'=-+@ \ta1"))
def test_the_mark_can_be_undone(text):
    assert plain_text(csv_text(text)) == text


def test_the_reader_undoes_it(tmp_path):
    (tmp_path / "lives.csv").write_text(f"unit,age\n{csv_text('=pump')},1\n")
    assert read_table(tmp_path / "lives.csv").texts(0) == ["=pump"]
