import numpy as np

from wearwatch.sources.devices.codes import without_usual_codes


def test_a_code_is_blanked_where_a_series_leaps_to_it_and_kept_where_it_walks_there():
    kept = without_usual_codes(np.array([20.5, -9999, 21, 32700, 32767, 32800]))
    assert np.array_equal(kept, [20.5, np.nan, 21, 32700, 32767, 32800], equal_nan=True)
