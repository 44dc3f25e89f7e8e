import numpy as np
import pytest
from scipy.optimize import lsq_linear

from wearwatch.models.curves import anomaly_ratio, fit_exponential, life_left

TIMES = np.linspace(0, 1, 30)


def test_the_published_anomaly_ratio_examples():
    ratio = anomaly_ratio(13_000, 27_660, 28_040)
    assert ratio == pytest.approx(0.02592, abs=5e-6)
    assert round(life_left(14_840, 9_800, ratio)) == 5425
    assert round(life_left(460, 140, ratio)) == 332


def test_an_exponential_is_recovered():
    free, values = np.full(3, np.inf), 0.2 + 0.05 * np.exp(3 * TIMES)
    found = fit_exponential(TIMES, values, np.ones(30), np.arange(1.0, 6), -free, free)
    assert found == pytest.approx((0.2, 0.05, 3))


@pytest.mark.parametrize("seed", range(10))
def test_the_bounded_fit_is_the_optimum(seed):
    rng = np.random.default_rng(seed)
    lowest, highest = np.sort(rng.normal(size=(2, 3)), axis=0)
    values = rng.normal() + rng.normal() * np.exp(2 * TIMES) + rng.normal(size=30)
    found = fit_exponential(TIMES, values, np.ones(30), np.array([2.0]), lowest, highest)
    columns = np.column_stack([np.ones(30), np.exp(2 * TIMES)])
    expected = lsq_linear(columns, values, (lowest[:2], highest[:2]), method="bvls").x
    assert found[:2] == pytest.approx(expected)
