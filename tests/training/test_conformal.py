import numpy as np
import pytest

from wearwatch.training.fit.conformal import calibrate


def errors_by_unit(units, rng):
    """Each unit is wrong by its own factor throughout, as real ones are."""
    truths = rng.uniform(0, 100, (units, 30))
    factors = rng.lognormal(0, 0.3, (units, 1)) * rng.lognormal(0, 0.05, truths.shape)
    return np.minimum(truths * factors, 100), truths


def coverage_and_width(units, confidence, rng):
    intervals = calibrate(*errors_by_unit(units, rng), 100.0)
    estimates, truths = errors_by_unit(300, rng)
    lows, highs = intervals.around(estimates, confidence)
    return np.mean((lows <= truths) & (truths <= highs)), np.mean(highs - lows)


@pytest.mark.parametrize("confidence", [0.5, 0.8, 0.9, 0.95])
def test_many_units_give_the_confidence_asked_for(confidence):
    rng = np.random.default_rng(0)
    coverage, _ = np.mean([coverage_and_width(100, confidence, rng) for _ in range(10)], axis=0)
    assert coverage == pytest.approx(confidence, abs=0.025)


def test_twenty_units_that_happen_to_be_alike_still_cover_most():
    rng = np.random.default_rng(0)
    coverages = [coverage_and_width(20, 0.9, rng)[0] for _ in range(40)]
    assert np.quantile(coverages, 0.1) > 0.88


@pytest.mark.parametrize("units", [2, 3, 6, 12])
def test_few_units_still_cover_by_being_wider(units):
    rng = np.random.default_rng(0)
    coverage, width = np.mean([coverage_and_width(units, 0.9, rng) for _ in range(60)], axis=0)
    assert coverage >= 0.89
    assert width > coverage_and_width(500, 0.9, rng)[1]
