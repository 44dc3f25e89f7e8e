import numpy as np
import pytest
from scipy import stats

from wearwatch.core.findings import Rul
from wearwatch.monitor.replacement import time_to_act


def rul(low, estimate, confidence=0.9):
    return Rul(
        low=low, estimate=estimate, high=3 * estimate, confidence=confidence, unit="s", method=""
    )


@pytest.mark.parametrize(
    ("age", "ratio", "confidence"), [(0, 3, 0.9), (300, 10, 0.9), (50, 50, 0.6)]
)
def test_no_other_date_costs_less_over_many_lives(age, ratio, confidence):
    law = stats.fisk(5, scale=100)
    lives = law.ppf((np.arange(100_000) + 0.5) / 100_000)

    def rate(span):
        return np.where(lives < span, ratio, 1).sum() / (age + np.minimum(lives, span)).sum()

    chosen = time_to_act(rul(law.ppf((1 - confidence) / 2), 100, confidence), age, ratio)
    assert rate(chosen) <= 1.001 * min(map(rate, range(1, 200)))


def test_the_edges_of_a_forecast_give_a_date_within_it():
    assert time_to_act(rul(40, 100), 10, None) == 40
    assert time_to_act(rul(0, 0), 0, 10) == 0
    assert time_to_act(rul(100, 100), 0, 10) == 100
    assert 0 <= time_to_act(rul(0, 100), 1000, 10) < 1
    assert time_to_act(rul(40, 100), 10, 1.001) == 100
