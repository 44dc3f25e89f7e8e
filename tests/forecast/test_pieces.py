"""The trace, the smoothers and the regression."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearwatch.forecast.estimation.regression import Gaussian, line_design, regress
from wearwatch.forecast.estimation.trace import MOST_BINS, Trace
from wearwatch.forecast.indicator.component import monotonicity
from wearwatch.forecast.indicator.smoothing import smoothed


def traced(values, ages=None):
    trace = Trace()
    for age, value in zip(range(len(values)) if ages is None else ages, values, strict=True):
        trace.add(age, value)
    return trace.bins()


@given(st.integers(1, 600))
def test_a_trace_keeps_the_count_mean_and_variance_of_all_readings(readings):
    values = np.random.default_rng(readings).normal(5, 2, readings)
    bins = traced(values)
    assert len(bins.counts) <= MOST_BINS
    assert bins.counts.sum() == readings
    assert bins.counts @ bins.values == pytest.approx(values.sum())
    between = bins.counts @ (bins.values - values.mean()) ** 2
    assert between + bins.scatter.sum() == pytest.approx(readings * values.var())
    assert bins.values[-1] == values[-1]


def test_jitter_measures_white_noise_on_a_steep_trend_at_uneven_ages():
    rng = np.random.default_rng(0)
    ages = np.cumsum(rng.exponential(1, 5000))
    bins = traced(100 * ages + rng.normal(0, 3, 5000), ages)
    assert np.sqrt(bins.jitter.sum() / 5000) == pytest.approx(3, rel=0.05)


def test_the_trailing_mean_takes_the_present_and_five_before():
    assert smoothed([1, 2, 3, 4, 5, 6, 7], "mean").tolist() == [1, 1.5, 2, 2.5, 3, 3.5, 4.5]


@pytest.mark.parametrize("smoothing", ["mean", "wavelet"])
def test_a_smoother_halves_noise_and_uses_no_future(smoothing):
    trend = np.linspace(0, 3, 400)
    noisy = trend + np.random.default_rng(0).normal(0, 1, 400)
    smooth = smoothed(noisy, smoothing)
    assert np.std(smooth - trend) < 0.55
    assert smoothed(noisy[:100], smoothing).tolist() == smooth[:100].tolist()


def test_the_wavelet_keeps_a_step_that_the_mean_blurs():
    step = np.repeat([0.0, 10.0], [50, 2]) + np.random.default_rng(0).normal(0, 0.05, 52)
    assert smoothed(step, "wavelet")[-1] == pytest.approx(10, abs=0.5)
    assert smoothed(step, "mean")[-1] < 4


def test_monotonicity_counts_rises_against_falls():
    columns = np.array([[1, 2, 3, 4, 5], [5, 4, 3, 4, 2], [1, 2, 1, 2, 1]], float).T
    assert monotonicity(columns).tolist() == [1, 0.5, 0]


def test_regression_matches_the_conjugate_formulas():
    rng = np.random.default_rng(0)
    design, counts = line_design(np.arange(8.0)), rng.integers(1, 5, 8).astype(float)
    values = rng.normal(size=8)
    prior = Gaussian(np.array([1.0, 0.5]), np.array([[2.0, 0.1], [0.1, 0.05]]))
    mean, covariance = regress(design, values, counts, prior, sigma=0.7).coefficients
    precision = np.linalg.inv(prior.covariance)
    expected = np.linalg.inv(precision + design.T * counts @ design / 0.49)
    assert covariance == pytest.approx(expected)
    assert mean == pytest.approx(
        expected @ (precision @ prior.mean + design.T * counts @ values / 0.49)
    )
