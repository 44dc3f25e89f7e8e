"""Rolling SVR (Wu 2017): a linear SVR on the latest readings, tuned afresh as they roll on.

Importing this module imports scikit-learn, so only a config that asks for the method does.
"""

from itertools import product

import numpy as np
from sklearn.svm import SVR

from wearwatch.core.arrays import Array
from wearwatch.forecast.estimation.regression import line_design, regress
from wearwatch.forecast.prediction.curves import drawn_lives
from wearwatch.forecast.prediction.draws import HORIZON, normal_draws

READINGS_AHEAD = 6
_PENALTIES = (0.3, 3.0, 30.0)
_MARGINS = (0.02, 0.2)  # in deviations of the readings
_PACE_ERROR = 0.2  # of the log of the remaining life, one window ahead
_FARTHEST_WINDOWS = 9


def svr_line(ages: Array, values: Array) -> Array:
    """Intercept and slope, with the C and ε that best foresee the last readings from the others."""
    ahead = min(READINGS_AHEAD, len(ages) // 3)
    centre, spread = values.mean(), values.std() or 1.0
    scaled, age_spread = (values - centre) / spread, ages.std()
    inputs = (ages[:, None] - ages.mean()) / age_spread

    def line(penalty: float, margin: float, readings: int) -> Array:
        model = SVR(kernel="linear", C=penalty, epsilon=margin)
        model.fit(inputs[:readings], scaled[:readings])
        return np.array([model.intercept_[0], model.coef_[0, 0]])

    def error(choice: tuple[float, float]) -> float:
        foreseen = line_design(inputs[-ahead:, 0]) @ line(*choice, len(ages) - ahead)
        return float(np.abs(foreseen - scaled[-ahead:]).mean())

    middle, slope = spread * line(*min(product(_PENALTIES, _MARGINS), key=error), len(ages))
    return np.array([centre + middle - slope * ages.mean() / age_spread, slope / age_spread])


def svr_lives(ages: Array, values: Array) -> Array:
    """An SVR has no interval of its own, so its line gets the uncertainty of least squares."""
    fit = regress(line_design(ages), values)
    line = fit.coefficients._replace(mean=svr_line(ages, values))
    lives = drawn_lives(
        fit._replace(coefficients=line), np.ones(len(ages)), line_design(HORIZON), 1
    )
    # The line is only local: the further beyond its window, the more the pace may have changed.
    error = _PACE_ERROR * np.sqrt(np.minimum(lives, _FARTHEST_WINDOWS))
    return np.asarray(lives * np.exp(error * normal_draws()[-1]))
