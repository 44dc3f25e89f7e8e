"""A recovered life may lack its first rows."""

import contextlib
import sqlite3

from tests.support.stored import opened, window
from wearwatch.store.history import ROWS_PER_LIFE
from wearwatch.store.reader import StoreReader
from wearwatch.store.schema import FILE_NAME


def test_a_sample_of_a_life_with_no_start_holds_no_row_of_another(tmp_path):
    with opened(tmp_path) as store:
        store.commit([window(1000, "fan"), *(window(n) for n in range(100))])
    with contextlib.closing(sqlite3.connect(tmp_path / FILE_NAME)) as db, db:
        first_id = 2 * ROWS_PER_LIFE
        db.execute("DELETE FROM history WHERE id BETWEEN ? AND ?", (first_id, first_id + 9))
    with StoreReader(tmp_path) as reader:
        assert [row.window for row in reader.history("pump", most=4)] == [33, 66, 99]
