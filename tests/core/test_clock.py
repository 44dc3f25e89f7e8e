import pytest

from wearwatch.core.clock import Pace
from wearwatch.core.quantities import YEAR_S


@pytest.mark.parametrize(
    "clock",
    [
        [0, 10, 20, 30 - 21600, 40 - 21600, 50, 60],
        [0, 10, 20, 30 + 21600, 40, 50, 60],
        [0, 10, 20, 30 + 5 * YEAR_S, 40 + 5 * YEAR_S, 50 + 5 * YEAR_S, 60 + 5 * YEAR_S],
        [0, 10, 20, 30 - 5 * YEAR_S, 40 - 5 * YEAR_S, 50 - 5 * YEAR_S, 60 - 5 * YEAR_S],
    ],
)
def test_a_clock_that_jumps_adds_no_age(clock):
    pace = Pace()
    assert sum(map(pace.advance, clock)) == 60


def test_uneven_spacing_counts_in_full():
    pace = Pace()
    assert sum(map(pace.advance, [0, 100, 130, 5000, 5001])) == 5001


def test_windows_in_bursts_keep_their_pauses():
    pace = Pace()
    clock = [day * 86400 + second for day in range(4) for second in range(3)]
    gaps = [pace.is_gap(pace.advance(time)) for time in clock]
    assert gaps.count(True) == 1  # only the first pause is a surprise
