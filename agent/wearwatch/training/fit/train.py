"""From a fleet's histories to a model."""

import logging
import time

import numpy as np
import sklearn
from msgspec.structs import replace

from wearwatch import __version__
from wearwatch.core.arrays import Array
from wearwatch.core.errors import InputError
from wearwatch.core.quantities import format_time
from wearwatch.forecast.experience.similarity import caution
from wearwatch.models.model import Member, Model, Provenance, Trial
from wearwatch.training.data.histories import Fleet
from wearwatch.training.data.marks import marks_of
from wearwatch.training.fit.conformal import calibrate
from wearwatch.training.fit.curves import Unsuitable
from wearwatch.training.fit.methods import fit, variants
from wearwatch.training.fit.recipe import Recipe
from wearwatch.training.fit.study import Study, study_fleet
from wearwatch.training.fit.survival import fit_age_only
from wearwatch.training.fit.validation import (
    Checkpoints,
    best_of_each_method,
    chosen_mixture,
    cross_validate,
)

FEWEST_ROWS = 4
SVR_ROWS = 6000
METHODS_FOR_ONE_UNIT = ("similarity", "exponential")
SIMILARITY_CAP = 4  # in longest lives: it follows a unit that wears more slowly than any before

log = logging.getLogger(__name__)


def train_model(fleet: Fleet, recipe: Recipe, jobs: int = -1) -> Model:
    fleet = trainable(fleet)
    study = study_fleet(fleet, recipe)
    cap = recipe.cap or usual_cap(fleet)
    points = Checkpoints.of(fleet.failures, cap)
    scores: list[Trial] = []
    if len(points.lives) == 1:
        method = next(x for x in (*METHODS_FOR_ONE_UNIT, *recipe.methods) if x in recipe.methods)
        weights, held_out = {variants(method, study)[0]: 1.0}, points.truths
        log.warning("with one failed unit, no method can be compared and no interval calibrated")
    else:
        tried = [each for method in recipe.methods for each in variants(method, study)]
        estimates = best_of_each_method(cross_validate(fleet, recipe, tried, points, jobs), points)
        if not estimates:
            raise InputError("the method does not suit these units. Leave `--method` out")
        weights = chosen_mixture(estimates, points, len(study.tracking.indicator.features))
        held_out = np.sum([weight * estimates[each] for each, weight in weights.items()], axis=0)
        scores = [points.trial(each.method, table) for each, table in estimates.items()]
        if len(weights) > 1:
            scores.insert(0, points.trial("+".join(each.method for each in weights), held_out))
    try:
        members = [
            Member(each.method, weight, fit(each, study, cap, SVR_ROWS))
            for each, weight in weights.items()
        ]
    except Unsuitable as reason:
        raise InputError(f"{reason}. Change `--warning`, or leave `--method` out") from None
    model = assemble(fleet, study, members, points, held_out, scores)
    if not model.by_similarity:
        return model
    if not (recipe.cap or fleet.customary_cap):
        cap = float(f"{SIMILARITY_CAP * model.longest_life:.3g}")
    intervals = replace(model.intervals, note=caution(len(fleet.failures)))
    return replace(model, cap=cap, baseline=fit_age_only(fleet.lives, cap), intervals=intervals)


def trainable(fleet: Fleet) -> Fleet:
    """The fleet without the lives that are too short to learn from."""
    short = [life for life in fleet.lives if len(np.unique(life.ages)) < FEWEST_ROWS]
    kept = fleet.without(short)
    if not kept.failures:
        raise InputError(
            f"{', '.join(fleet.sources[:3])}: there is no unit that ran to failure with at least "
            f"{FEWEST_ROWS} rows. Until there is, forecast with `rul: {{feature, fails_at}}`"
        )
    if short:
        names = ", ".join(life.name for life in short[:10])
        log.warning("left out, with fewer than %d rows: %s", FEWEST_ROWS, names)
    return kept


def usual_cap(fleet: Fleet) -> float:
    """The median life: few units have longer to run, and they are too few to learn from."""
    return fleet.customary_cap or float(f"{fleet.typical_life:.3g}")


def assemble(
    fleet: Fleet,
    study: Study,
    members: list[Member],
    points: Checkpoints,
    held_out: Array,
    scores: list[Trial],
) -> Model:
    """`held_out` are the members' joint estimates at the checkpoints of units new to them."""
    return Model(
        age_unit=fleet.age_unit,
        inputs={name: fleet.inputs[name] for name in study.tracking.inputs},
        cap=points.cap,
        longest_life=max(life.length for life in fleet.lives),
        provenance=_provenance(fleet, study),
        scores=scores,
        ranking=study.ranking,
        tracking=study.tracking,
        members=members,
        baseline=fit_age_only(fleet.lives, points.cap),
        intervals=calibrate(points.settled(held_out), points.truths, points.cap),
    )


def _provenance(fleet: Fleet, study: Study) -> Provenance:
    return Provenance(
        wearwatch=__version__,
        scikit_learn=sklearn.__version__,
        created=format_time(time.time()),
        sources=list(fleet.sources),
        data_sha256=fleet.sha256,
        failed_units=len(fleet.failures),
        censored_units=len(fleet.lives) - len(fleet.failures),
        rows=fleet.row_count,
        marks=marks_of(fleet, study.tracking.indicator),
    )
