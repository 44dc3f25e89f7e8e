"""Each method's variants, and how it is fitted."""

from typing import NamedTuple, cast, get_args

from wearwatch.models.curves import Shape
from wearwatch.models.model import AnyEstimator
from wearwatch.training.fit.curves import (
    fit_bayesian_curve,
    fit_bounded_exponential,
    fit_two_warnings,
)
from wearwatch.training.fit.direct import Tuning, fit_kernel_ridge, fit_svr, tunings
from wearwatch.training.fit.similarity import fit_similarity
from wearwatch.training.fit.study import Study
from wearwatch.training.fit.survival import fit_age_only
from wearwatch.training.fit.svr import fit_svr_curve

# How much of its past a curve is fitted to, in typical lives. A bearing may give only minutes.
MEMORIES = (0.1, 0.015)


class Candidate(NamedTuple):
    method: str
    tuning: Tuning | None = None  # of a direct regression
    memory: float | None = None  # of a curve


def variants(method: str, study: Study) -> list[Candidate]:
    """The first is for where nothing can be compared."""
    if method in ("svr", "kernel_ridge"):
        components = study.tracking.indicator.direction.size
        return [Candidate(method, tuning) for tuning in tunings(components)]
    if method in get_args(Shape):
        return [Candidate(method, memory=memory) for memory in (*MEMORIES, None)]
    if method == "svr_curve":
        return [Candidate(method, memory=memory) for memory in MEMORIES]
    return [Candidate(method)]


def fit(candidate: Candidate, study: Study, cap: float, svr_rows: int) -> AnyEstimator:
    """Raises Unsuitable where the fleet gives the method nothing to learn from."""
    match candidate:
        case Candidate("svr", Tuning() as tuning):
            return fit_svr(study, cap, tuning, svr_rows)
        case Candidate("kernel_ridge", Tuning() as tuning):
            return fit_kernel_ridge(study, cap, tuning)
        case Candidate("similarity"):
            return fit_similarity(study)
        case Candidate("age"):
            return fit_age_only([life for life, _ in study.lives], cap)
        case Candidate("two_warnings"):
            return fit_two_warnings(study, fit_age_only([life for life, _ in study.lives], cap))
        case Candidate("svr_curve", _, float() as memory):
            return fit_svr_curve(study, memory)
        case Candidate("bounded_exponential"):
            return fit_bounded_exponential(study)
        case _:
            return fit_bayesian_curve(study, cast(Shape, candidate.method), candidate.memory)
