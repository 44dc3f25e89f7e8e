"""A condition that rests at exactly 0, as a standby fan's does, and one day does not."""

import numpy as np
import pytest

from tests.support.watching import watch


@pytest.mark.parametrize("seed", [0, 2])
def test_the_first_run_of_a_fan_is_learned_alike_whether_it_rests_at_0_or_at_1(seed):
    rng = np.random.default_rng(seed)
    load, fan = rng.uniform(20, 100, 700), np.zeros(700)
    load[600:640], fan[600:640] = rng.normal(60, 0.2, 40), 1
    temp = 40 + 0.3 * load - 5 * fan + rng.normal(0, 0.3, 700)

    def expected(rest):
        seen = watch({"temp": temp, "load": load, "fan": fan + rest}, conditions=["load", "fan"])
        return np.array([row.get("temp.mean_expected") for row in seen.features[645:]], float)

    assert expected(0) == pytest.approx(expected(1), abs=0.1)
