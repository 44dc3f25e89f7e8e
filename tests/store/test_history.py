import itertools
from contextlib import closing

import pytest
from msgspec.structs import replace

from tests.support import stored
from tests.support.stored import deliver, window
from wearwatch.core.circumstances import Circumstances
from wearwatch.store import schema
from wearwatch.store.database import StorageSettings, Store
from wearwatch.store.reader import StoreReader

LIMIT = 1_000_000
FIRST_LIFE, SECOND_LIFE = range(1, 6001), range(6001, 20001)
VALUES = {f"x.feature_{number}": number / 7 for number in range(30)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Seven times the limit went in: a short life, then two long ones of another asset."""
    folder = tmp_path_factory.mktemp("thinned")
    with closing(Store(folder, StorageSettings(max_size=LIMIT))) as store:
        store.commit([window(number, "fan") for number in range(1, 51)])
        for life, numbers in enumerate([FIRST_LIFE, SECOND_LIFE], 1):
            for start in range(0, len(numbers), 25):
                store.commit([window(n, life=life, values=VALUES) for n in numbers[start:][:25]])
                deliver(store)
            if life == 1:
                store.commit([stored.closing(life)])
    return folder


def test_the_file_stays_under_its_limit_and_makes_use_of_it(folder):
    assert 0.8 * LIMIT < (folder / schema.FILE_NAME).stat().st_size <= LIMIT


@pytest.mark.parametrize(("life", "numbers"), [(1, FIRST_LIFE), (2, SECOND_LIFE)])
def test_each_life_keeps_its_start_an_even_trend_and_its_whole_end(folder, life, numbers):
    with StoreReader(folder) as reader:
        kept = [row.window for row in reader.history("pump", life, most=None)]
    assert 500 < len(kept) < len(numbers) / 3
    assert kept[0] == numbers[0]
    assert kept[-150:] == list(numbers[-150:])
    assert max(b - a for a, b in itertools.pairwise(kept)) <= len(numbers) / 200


def test_a_short_life_is_not_thinned_for_a_long_one(folder):
    with StoreReader(folder) as reader:
        assert reader.history("fan") == [window(n, "fan").history for n in range(1, 51)]


def test_a_sample_spans_the_current_life_and_ends_with_its_newest_row(folder):
    with StoreReader(folder) as reader:
        sample = [row.window for row in reader.history("pump", most=100)]
        assert [life.life for life in reader.closed_lives("pump")] == [1]
    assert (len(sample), sample[0], sample[-1]) == (100, SECOND_LIFE[0], SECOND_LIFE[-1])
    assert max(b - a for a, b in itertools.pairwise(sample)) < len(SECOND_LIFE) / 70


def test_a_life_goes_on_across_a_restart_and_the_next_starts_empty(tmp_path):
    changes = [window(1), window(2, values={"x.rms": None, "x.peak": 3.0})]
    for change in changes:
        with closing(Store(tmp_path, StorageSettings())) as store:
            store.commit([change])
    with closing(Store(tmp_path, StorageSettings())) as store, StoreReader(tmp_path) as reader:
        store.commit([stored.closing(1)])
        assert reader.history("pump") == []
        assert reader.history("pump", life=1) == [change.history for change in changes]


def test_an_earlier_lifes_outcome_is_corrected_without_ending_the_present_one(tmp_path):
    with closing(Store(tmp_path, StorageSettings())) as store, StoreReader(tmp_path) as reader:
        store.commit([window(1), stored.closing(1, "replaced"), window(2, life=2)])
        store.commit([stored.closing(1, "failed")])
        assert [(each.life, each.outcome) for each in reader.closed_lives("pump")] == [
            (1, "failed")
        ]
        assert [row.window for row in reader.history("pump")] == [2]


@pytest.mark.parametrize(("every", "are_all_kept"), [(13, True), (1, False)])
def test_rows_that_were_learned_from_are_thinned_last(tmp_path, every, are_all_kept):
    def sampled(number):
        change, then = window(number, values=VALUES), Circumstances("running", True, True)
        if number % every:
            return change
        return replace(change, history=replace(change.history, circumstances=then))

    numbers = range(1, 10_001)
    with closing(Store(tmp_path, StorageSettings(max_size=LIMIT))) as store:
        for start in range(0, len(numbers), 25):
            store.commit(list(map(sampled, numbers[start:][:25])))
            deliver(store)
    with StoreReader(tmp_path) as reader:
        kept = {row.window for row in reader.history("pump", most=None)}
    assert 1000 < len(kept) < len(numbers) / 3
    assert kept.issuperset(numbers[every - 1 :: every]) == are_all_kept
    assert (tmp_path / schema.FILE_NAME).stat().st_size <= LIMIT
