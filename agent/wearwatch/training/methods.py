"""Each method's name, its variants, and how it is fitted."""

from typing import NamedTuple, cast

from wearwatch.prognosis.trained.curves import Shape
from wearwatch.prognosis.trained.model import AnyEstimator
from wearwatch.training.curves import fit_bayesian_curve, fit_bounded_exponential, fit_two_warnings
from wearwatch.training.study import Study
from wearwatch.training.survival import fit_age_only
from wearwatch.training.svr import Tuning, direct_examples, fit_direct_svr, fit_svr_curve, tunings


class Candidate(NamedTuple):
    method: str
    tuning: Tuning | None = None


def candidates(study: Study) -> list[Candidate]:
    components = study.tracking.indicator.direction.size
    return [
        Candidate(method, tuning)
        for method in study.recipe.methods
        for tuning in (tunings(components) if method == "svr" else [None])
    ]


def fit(candidate: Candidate, study: Study, cap: float, svr_rows: int) -> AnyEstimator:
    """Raises Unsuitable where the fleet gives the method nothing to learn from."""
    if candidate.tuning:
        return fit_direct_svr(*direct_examples(study, cap, svr_rows), cap, candidate.tuning)
    match candidate.method:
        case "age":
            return fit_age_only([life for life, _ in study.lives], cap)
        case "two_warnings":
            return fit_two_warnings(study, fit_age_only([life for life, _ in study.lives], cap))
        case "svr_curve":
            return fit_svr_curve(study)
        case "bounded_exponential":
            return fit_bounded_exponential(study)
        case shape:
            return fit_bayesian_curve(study, cast(Shape, shape))
