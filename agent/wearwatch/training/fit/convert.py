"""Turns an analyst's own scikit-learn pipeline into a model, and calibrates its intervals."""

import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from sklearn import decomposition, preprocessing
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline as SklearnPipeline
from sklearn.svm import SVR, NuSVR
from sklearn.utils.validation import check_is_fitted

from wearwatch.core.arrays import Array
from wearwatch.core.errors import InputError
from wearwatch.models.estimators import Pipeline
from wearwatch.models.kernel import Svr
from wearwatch.models.model import Member, Model
from wearwatch.training.data.histories import Fleet
from wearwatch.training.data.tables import CYCLE_NAMES
from wearwatch.training.fit.recipe import Recipe
from wearwatch.training.fit.study import study_fleet
from wearwatch.training.fit.svr import exported
from wearwatch.training.fit.train import assemble, trainable, usual_cap
from wearwatch.training.fit.validation import Checkpoints, estimates_at

AGREEMENT = 1e-6
_KERNELS = ("rbf", "linear", "poly", "sigmoid")
_AFFINE = (
    preprocessing.StandardScaler,
    preprocessing.MinMaxScaler,
    preprocessing.MaxAbsScaler,
    preprocessing.RobustScaler,
    decomposition.PCA,
)


def load_pipeline(path: Path) -> Any:
    """Runs whatever code the file holds. A search gives its best pipeline."""
    with path.open("rb") as file:
        try:
            loaded = joblib.load(file)
        except Exception as error:  # unpickling can raise anything
            raise InputError(
                f"{path} cannot be loaded ({type(error).__name__}: {error}). Save the pipeline "
                "with joblib.dump, and convert it where the same scikit-learn is installed"
            ) from None
    return getattr(loaded, "best_estimator_", loaded)


def convert_pipeline(pipeline: Any, columns: list[str], fleet: Fleet, cap: float | None) -> Model:
    """`columns` name the pipeline's inputs. `fleet` should be units that it was not fitted to."""
    svr = _as_svr(pipeline)
    columns = columns or list(getattr(pipeline, "feature_names_in_", ()))
    if len(columns) != len(svr.matrix):
        raise InputError(
            f"the pipeline takes {len(svr.matrix)} inputs, and {len(columns)} are named. "
            "Name each, in order, with --feature; `age` is the unit's age"
        )
    fleet = trainable(fleet)
    is_age = re.compile(f"age|age_s|{CYCLE_NAMES}", re.IGNORECASE).fullmatch
    names = [None if is_age(column) else fleet.feature(column) for column in columns]
    extras = tuple(dict.fromkeys(name for name in names if name))
    recipe = Recipe.for_fleet(fleet)
    readings = tuple(name for name in extras if name not in recipe.settings)
    study = study_fleet(fleet, replace(recipe, features=readings, extras=extras))
    estimator = Pipeline(svr=svr, columns=[extras.index(x) if x else None for x in names])

    life, by_row = study.lives[0]
    inputs = [life.ages if at is None else by_row.extras[:, at] for at in estimator.columns]
    _check_agreement(pipeline, svr, np.column_stack(inputs)[life.spread_rows(200)])

    cap = cap or usual_cap(fleet)
    points, tracking = Checkpoints.of(fleet.failures, cap), study.tracking
    estimates = np.vstack(
        [
            estimates_at(tracking, [estimator], cap, fleet, life, rows)
            for life, rows in zip(points.lives, points.rows, strict=True)
        ]
    )
    scores = [points.trial("pipeline", estimates)] if len(points.lives) > 1 else []
    return assemble(fleet, study, [Member("pipeline", 1.0, estimator)], points, estimates, scores)


def _as_svr(pipeline: Any) -> Svr:
    steps = (
        [step for _, step in pipeline.steps]
        if isinstance(pipeline, SklearnPipeline)
        else [pipeline]
    )
    *transforms, regression = (step for step in steps if step not in (None, "passthrough"))
    unknown = [step for step in transforms if not isinstance(step, _AFFINE)]
    if unknown or not isinstance(regression, SVR | NuSVR) or regression.kernel not in _KERNELS:
        raise InputError(
            f"a {type((unknown or [regression])[0]).__name__} like this one cannot be converted. A "
            f"pipeline may hold scalers and PCA, then an SVR with a kernel of {', '.join(_KERNELS)}"
        )
    try:
        check_is_fitted(regression)
    except NotFittedError:
        raise InputError("the pipeline has not been fitted. Call its `fit` before saving") from None
    # Scalers and PCA are affine, so what they do to zero and to each unit vector tells all.
    count = (transforms or [regression])[0].n_features_in_
    images = np.vstack([np.zeros(count), np.eye(count)])
    with warnings.catch_warnings(action="ignore"):  # that these columns have no names
        for step in transforms:
            images = np.asarray(step.transform(images), dtype=np.float64)
    return exported(regression, images[1:] - images[0], images[0])


def _check_agreement(pipeline: Any, svr: Svr, inputs: Array) -> None:
    with warnings.catch_warnings(action="ignore"):
        expected = pipeline.predict(inputs)
    if not np.allclose(svr.predict(inputs), expected, rtol=AGREEMENT, atol=AGREEMENT):
        raise InputError(
            "the converted model does not give the pipeline's own results. "
            "Fit it to 64-bit numbers, with no scaler that clips"
        )
