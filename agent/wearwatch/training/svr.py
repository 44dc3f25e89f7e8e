"""Fits the two support vector regressions with scikit-learn."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold
from sklearn.svm import SVR

from wearwatch.prognosis.trace import Array
from wearwatch.prognosis.trained.averages import MEANS, summary
from wearwatch.prognosis.trained.curves import SvrCurve
from wearwatch.prognosis.trained.estimators import DirectSvr
from wearwatch.prognosis.trained.kernel import Svr
from wearwatch.training.regimes import inverse_deviation
from wearwatch.training.study import Study

EPSILON = 0.03  # in caps, or in the indicator's range
STORED_DECIMALS = 4  # of standardised inputs: fitted as they are stored, and the file stays small
MOST_ROWS_A_UNIT = 300
CURVE_ROWS = 300
CURVE_GRID = {"C": [1.0, 10.0], "gamma": [0.1, 0.5, 2.5]}
GOLDEN_RATIO = 0.6180339887  # its multiples spread evenly: each unit is sampled at other ages


class Tuning(NamedTuple):
    components: int
    penalty: float  # C, for a target in caps
    sharpness: float  # γ × the number of inputs


def tunings(components: int) -> list[Tuning]:
    """A supple fit for large fleets and a stiff one for small, on each number of components."""
    return [
        Tuning(count, penalty, sharpness)
        for count in range(1, components + 1)
        for penalty, sharpness in ((2.5, 0.7), (0.5, 0.25))
    ]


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


def direct_examples(study: Study, cap: float, rows: int) -> tuple[Array, Array]:
    """About `rows` inputs, and their remaining lives in caps."""
    inputs, targets = [], []
    each = min(-(-rows // len(study.lives)), MOST_ROWS_A_UNIT)
    for number, (life, course) in enumerate(study.lives):
        picked = np.unique(life.spread_rows(each, number * GOLDEN_RATIO % 1))
        if not life.failed:
            # All that is known of a unit replaced early is where it had over a cap still to run.
            picked = picked[life.length - life.ages[picked] >= cap]
        if len(picked):
            inputs.append(summary(life.ages[picked], course.means[picked]))
            targets.append(np.minimum((life.length - life.ages[picked]) / cap, 1))
    return np.vstack(inputs), np.concatenate(targets)


def fit_direct_svr(inputs: Array, targets: Array, cap: float, tuning: Tuning) -> DirectSvr:
    component = np.tile(np.arange((inputs.shape[1] - 1) // MEANS), MEANS)
    matrix, shift = _standardiser(inputs, np.flatnonzero([True, *(component < tuning.components)]))
    regression = SVR(C=tuning.penalty, gamma=tuning.sharpness / len(shift), epsilon=EPSILON)
    regression.fit((inputs @ matrix + shift).round(STORED_DECIMALS), targets)
    return DirectSvr(
        svr=exported(regression, matrix, shift, cap),
        lowest=inputs.min(axis=0),
        highest=inputs.max(axis=0),
    )


def fit_svr_curve(study: Study) -> SvrCurve:
    """C and γ come from a grid search over whole units, or over the rows of a lone one."""
    tracking, failures = study.tracking, study.failures
    name = study.recipe.temperature
    temperature = tracking.extras.index(name) if name else None
    each = -(-CURVE_ROWS // len(failures))
    examples = []
    for number, (life, course) in enumerate(failures):
        # Even in the square root of the time to failure, which is finest where the curve bends.
        left = np.ptp(life.ages) * ((np.arange(each) + number * GOLDEN_RATIO % 1) / each) ** 2
        rows = np.searchsorted(life.ages, life.length - left)
        columns = [np.sqrt((life.length - life.ages[rows]) / tracking.typical_life)]
        if temperature is not None:
            columns.append(course.extras[rows, temperature])
        examples.append(np.column_stack([np.full(each, number), course.readings[rows], *columns]))
    table = np.vstack(examples)
    units, targets, inputs = table[:, 0], table[:, 1], table[:, 2:]

    matrix, shift = _standardiser(inputs, np.arange(inputs.shape[1]))
    folds = (
        GroupKFold(min(3, len(failures))).split(inputs, groups=units)
        if len(failures) > 1
        else KFold(3, shuffle=True, random_state=0)
    )
    search = GridSearchCV(
        SVR(epsilon=EPSILON), CURVE_GRID, scoring="neg_root_mean_squared_error", cv=folds
    ).fit(inputs @ matrix + shift, targets)
    spread = float(np.log([life.length for life, _ in failures]).std())
    return SvrCurve(
        typical_life=tracking.typical_life,
        svr=exported(search.best_estimator_, matrix, shift),
        temperature=temperature,
        sigma=max(-float(search.best_score_), EPSILON),
        life_spread=float(np.sqrt(spread**2 + 0.25 / len(failures))),
    )


def _standardiser(inputs: Array, kept: NDArray[np.intp]) -> tuple[Array, Array]:
    """The matrix and shift that keep these columns, at zero mean and unit deviation."""
    matrix = np.diag(inverse_deviation(inputs))[:, kept]
    return matrix, -inputs.mean(axis=0) @ matrix
