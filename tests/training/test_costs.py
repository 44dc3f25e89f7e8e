import numpy as np
import pytest

from wearwatch.core.errors import InputError
from wearwatch.training.data.histories import Life
from wearwatch.training.evaluate.costs import check_costs, compare_costs
from wearwatch.training.evaluate.prediction import Followed

LENGTHS = (100, 200, 300)


def costs_of(forecast, failure_cost=10):
    units = []
    for length in LENGTHS:
        ages = np.arange(length + 1.0)
        estimates = forecast(length - ages)
        life = Life(str(length), ages, ages[:, None])
        units.append(Followed(life, estimates, 0.6 * estimates, 1.5 * estimates, ages, None))
    return compare_costs(units, 0.9, 1, failure_cost)


def test_the_ways_without_a_forecast_cost_what_they_do_by_hand():
    costs = costs_of(lambda truths: truths)
    assert costs.run_to_failure.cost_rate == 30 / 600
    assert costs.perfect_foresight.cost_rate == 3 / 600
    assert (costs.interval, costs.fixed_interval.cost_rate) == (100, 3 / 300)
    assert (costs.fixed_interval.failures, costs.fixed_interval.life_used) == (0, 0.5)


def test_cheap_failures_lengthen_the_best_interval():
    assert costs_of(lambda truths: truths, failure_cost=1.1).interval == 300


def test_a_true_forecast_comes_near_perfect_foresight():
    policy = costs_of(lambda truths: truths).forecast
    assert policy.failures == 0
    assert 0.97 < policy.life_used < 1


@pytest.mark.parametrize("forecast", [lambda truths: truths + 30, lambda truths: truths * np.nan])
def test_a_late_or_silent_forecast_is_no_better_than_none(forecast):
    costs = costs_of(forecast)
    assert costs.forecast == costs.run_to_failure


def test_an_early_forecast_throws_life_away():
    policy = costs_of(lambda truths: (truths - 50).clip(0)).forecast
    assert (policy.failures, policy.life_used) == (0, pytest.approx(0.73, abs=0.02))


@pytest.mark.parametrize(
    ("costs", "cut", "cause"),
    [
        ((5, None), False, "both"),
        ((5, 5), False, "above"),
        ((0, 5), False, "above 0"),
        ((1, 5), True, "truth"),
    ],
)
def test_costs_that_cannot_be_compared_are_refused(costs, cut, cause):
    with pytest.raises(InputError, match=cause):
        check_costs(*costs, cut=cut)
