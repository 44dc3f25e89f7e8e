"""Kernel regressions from a unit's state straight to its remaining life."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import Ridge
from sklearn.svm import SVR

from wearwatch.core.arrays import Array
from wearwatch.models.averages import BASELINE, MEANS, summary
from wearwatch.models.estimators import DirectRegression
from wearwatch.models.kernel import Svr
from wearwatch.training.fit.study import Study
from wearwatch.training.fit.svr import EPSILON, exported, standardiser

# These four and the tunings were chosen by cross-validation on the C-MAPSS training units.
KNEE = 0.1  # as a share of the way from new to failed
BASELINE_WEIGHT = 0.35  # a baseline all but names its unit, which invites learning by heart
RIDGE_ROWS, RIDGE_CENTRES = 10_000, 250

ALIKE = 0.5  # in knees
MOST_ROWS_A_UNIT = 200


class Tuning(NamedTuple):
    components: int
    sharpness: float  # γ × the number of inputs
    penalty: float  # the SVR's C, for a target in caps
    ridge: float


def tunings(components: int) -> list[Tuning]:
    """A supple fit for large fleets and a stiff one for small, on each number of components."""
    return [
        Tuning(count, *fit)
        for count in range(1, components + 1)
        for fit in ((0.6, 2.5, 0.03), (0.2, 0.5, 0.3))
    ]


def fit_svr(study: Study, cap: float, tuning: Tuning, rows: int) -> DirectRegression:
    def fitted(inputs: Array, targets: Array, matrix: Array, shift: Array) -> Svr:
        regression = SVR(C=tuning.penalty, gamma=tuning.sharpness / len(shift), epsilon=EPSILON)
        return exported(regression.fit(_points(inputs, matrix, shift), targets), matrix, shift, cap)

    return _direct(study, cap, tuning, rows, fitted)


def fit_kernel_ridge(study: Study, cap: float, tuning: Tuning) -> DirectRegression:
    """The SVR's form with a squared loss, on a few centres: it can learn from many more rows."""

    def fitted(inputs: Array, targets: Array, matrix: Array, shift: Array) -> Svr:
        gamma, centres = tuning.sharpness / len(shift), min(RIDGE_CENTRES, len(inputs))
        basis = Nystroem(gamma=gamma, n_components=centres, random_state=0)
        ridge = Ridge(tuning.ridge).fit(
            basis.fit_transform(_points(inputs, matrix, shift)), targets
        )
        return Svr(
            matrix=matrix,
            shift=shift,
            gamma=gamma,
            vectors=basis.components_,
            weights=cap * ridge.coef_ @ basis.normalization_,
            intercept=cap * float(ridge.intercept_),
        )

    return _direct(study, cap, tuning, RIDGE_ROWS, fitted)


def _direct(
    study: Study,
    cap: float,
    tuning: Tuning,
    rows: int,
    fitted: Callable[[Array, Array, Array, Array], Svr],
) -> DirectRegression:
    ages, means, targets = _examples(study, cap, rows)
    life, direction = study.tracking.typical_life, study.tracking.indicator.direction
    knee = KNEE / max(float(np.linalg.norm(direction)), 1e-12)
    inputs = summary(ages / life, means, knee)
    used = np.arange(len(direction)) < tuning.components
    # Where new units are all alike, standardising would blow up the noise in their baselines.
    distinct = np.minimum(means[:, BASELINE].std(axis=0) / (ALIKE * knee), 1)
    weights = np.concatenate([[1.0], BASELINE_WEIGHT * distinct * used, np.tile(used, MEANS - 1)])
    return DirectRegression(
        typical_life=life,
        knee=knee,
        svr=fitted(inputs, targets, *standardiser(inputs, weights)),
        lowest=inputs.min(axis=0),
        highest=inputs.max(axis=0),
    )


def _examples(study: Study, cap: float, rows: int) -> tuple[Array, Array, Array]:
    """About `rows` ages and means, and their remaining lives in caps."""
    each, found = min(-(-rows // len(study.lives)), MOST_ROWS_A_UNIT), []
    for number, (life, by_row) in enumerate(study.lives):
        picked = np.unique(life.spread_rows(each, number))
        if not life.failed:
            # All that is known of a unit replaced early is where it had over a cap still to run.
            picked = picked[life.length - life.ages[picked] >= cap]
        left = np.minimum((life.length - life.ages[picked]) / cap, 1)
        found.append((life.ages[picked], by_row.means[picked], left))
    ages, means, targets = map(np.concatenate, zip(*found, strict=True))
    return ages, means, targets


def _points(inputs: Array, matrix: Array, shift: Array) -> Array:
    """Rounded before the fit, so that the file holds short numbers and is still exact."""
    return (inputs @ matrix + shift).round(4)
