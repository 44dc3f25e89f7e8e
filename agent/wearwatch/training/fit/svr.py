"""Exports scikit-learn's support vector regression, and fits the degradation curve with it."""

import numpy as np
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold
from sklearn.svm import SVR

from wearwatch.core.arrays import Array
from wearwatch.forecast.indicator.smoothing import MAD_PER_SIGMA
from wearwatch.models.curves import SvrCurve
from wearwatch.models.kernel import Svr
from wearwatch.training.data.histories import staggered
from wearwatch.training.fit.regimes import inverse_deviation
from wearwatch.training.fit.study import Study

EPSILON = 0.03  # in caps, or in the indicator's range
CURVE_ROWS = 300
CURVE_GRID = {"C": [1.0, 10.0], "gamma": [0.1, 0.5, 2.5]}


def exported(regression: SVR, matrix: Array, shift: Array, scale: float = 1.0) -> Svr:
    """A fitted regression of `inputs @ matrix + shift`, with its output times `scale`."""
    return Svr(
        matrix=matrix,
        shift=shift,
        kernel=regression.kernel,
        gamma=float(regression._gamma),  # `gamma` itself may be the word "scale"
        degree=int(regression.degree),
        coef0=float(regression.coef0),
        vectors=np.asarray(regression.support_vectors_, dtype=np.float64),
        weights=scale * regression.dual_coef_[0],
        intercept=scale * float(regression.intercept_[0]),
    )


def fit_svr_curve(study: Study, memory: float) -> SvrCurve:
    """C and γ come from a grid search over whole units, or over the rows of a lone one."""
    tracking, failures = study.tracking, study.failures
    name = study.recipe.temperature
    temperature = tracking.extras.index(name) if name else None
    each = -(-CURVE_ROWS // len(failures))
    examples = []
    for number, (life, by_row) in enumerate(failures):
        # Even in the square root of the time to failure, which is finest where the curve bends.
        left = np.ptp(life.ages) * staggered(each, number) ** 2
        rows = np.searchsorted(life.ages, life.length - left)
        columns = [np.sqrt((life.length - life.ages[rows]) / tracking.typical_life)]
        if temperature is not None:
            columns.append(by_row.extras[rows, temperature])
        examples.append(np.column_stack([np.full(each, number), by_row.readings[rows], *columns]))
    table = np.vstack(examples)
    units, targets, inputs = table[:, 0], table[:, 1], table[:, 2:]

    matrix, shift = standardiser(inputs, np.ones(inputs.shape[1]))
    folds = (
        GroupKFold(min(3, len(failures))).split(inputs, groups=units)
        if len(failures) > 1
        else KFold(3, shuffle=True, random_state=0)
    )
    search = GridSearchCV(
        SVR(epsilon=EPSILON), CURVE_GRID, scoring="neg_root_mean_squared_error", cv=folds
    ).fit(inputs @ matrix + shift, targets)
    misses = np.abs(search.predict(inputs @ matrix + shift) - targets)
    spread = float(np.log([life.length for life, _ in failures]).std())
    return SvrCurve(
        typical_life=tracking.typical_life,
        svr=exported(search.best_estimator_, matrix, shift),
        temperature=temperature,
        memory=memory,
        sigma=max(float(np.median(misses)) / MAD_PER_SIGMA, EPSILON),
        life_spread=float(np.sqrt(spread**2 + 0.25 / len(failures))),
    )


def standardiser(inputs: Array, weights: Array) -> tuple[Array, Array]:
    """The matrix and shift that give each column zero mean, and its weight as its deviation."""
    matrix = np.diag(weights * inverse_deviation(inputs))[:, weights > 0]
    return matrix, -inputs.mean(axis=0) @ matrix
