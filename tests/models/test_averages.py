import numpy as np
import pytest

from wearwatch.models.averages import BASELINE_SPAN, MEMORY_SPANS, Averages, advance


def means_of_a_ramp(ages):
    return advance(Averages(), ages, ages[:, None], typical_life=1.0)[-1, :, 0]


def test_the_means_of_a_ramp_are_the_integrals():
    fading = 1 - MEMORY_SPANS + 1 / np.expm1(1 / MEMORY_SPANS)
    expected = [BASELINE_SPAN / 2, *fading, 0.5]
    assert means_of_a_ramp(np.linspace(0, 1, 2001)) == pytest.approx(expected, abs=1e-4)


def test_thinned_history_gives_the_same_means():
    thinned = np.concatenate([np.linspace(0, 0.9, 30), np.linspace(0.901, 1, 500)])
    full = means_of_a_ramp(np.linspace(0, 1, 5000))
    assert means_of_a_ramp(thinned) == pytest.approx(full, abs=0.002)


def test_readings_at_one_age_leave_the_means_finite():
    assert means_of_a_ramp(np.array([2.0, 2.0, 2.0])) == pytest.approx(2.0)
