import numpy as np
import pytest

from wearwatch.forecast.statement.ahead import curve_points


@pytest.mark.parametrize("rate", [-0.2, 1e-9, 0.4])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_curve_is_the_exponential_with_that_level_pace_and_end(rate, sign):
    def true(age):
        return 7 + sign * np.expm1(rate * age) / rate

    ages, values = np.array(curve_points((7, sign), true(10), 10)).T
    assert values == pytest.approx(true(ages), abs=1e-3)


@pytest.mark.parametrize(("curve", "left"), [((5, 1), 3), ((2, -1), 3), ((2, 1e9), 3), ((2, 1), 0)])
def test_any_trend_gives_a_curve_that_ends_at_the_level(curve, left):
    assert curve_points(curve, 5, left)[-1] == pytest.approx((left, 5))
