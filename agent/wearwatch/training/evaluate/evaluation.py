"""Scores a model on units whose end is known, beside a baseline that knows only their age."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import msgspec
import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.core.errors import InputError
from wearwatch.core.settings import AgeUnit
from wearwatch.models.file import read_model
from wearwatch.models.model import Model
from wearwatch.training.data.histories import Fleet
from wearwatch.training.evaluate.costs import FAILURE_COST, PLANNED_COST, Costs, compare_costs
from wearwatch.training.evaluate.doubts import doubts
from wearwatch.training.evaluate.prediction import Followed, follow_fleet
from wearwatch.training.evaluate.scores import (
    ALPHA,
    nasa_scores,
    phm2012_scores,
    prognostic_horizon,
    within_alpha,
)

log = logging.getLogger(__name__)


class Scores(msgspec.Struct, frozen=True, kw_only=True):
    """Against the capped truth, with every unit weighing the same. Shares run from 0 to 1."""

    rmse: float
    rmse_uncapped: float
    mae: float
    mape: float | None  # in percent
    nasa_score: float | None  # defined for cycles
    phm2012_score: float | None
    alpha_lambda: float | None
    prognostic_horizon: float
    coverage: float | None
    width: float | None


class Evaluation(msgspec.Struct, frozen=True, kw_only=True):
    schema: int = 1
    method: str
    age_unit: AgeUnit
    cap: float
    confidence: float
    units: int
    scored: str  # which rows
    model: Scores
    age_only: Scores
    costs: Costs | None = None  # for whole lives only
    warnings: list[str] = []  # why these figures may mislead


@dataclass(frozen=True, slots=True)
class Case:
    """A followed unit, and its true RUL after each row."""

    followed: Followed
    truths: Array


def evaluate_fleet(
    model_path: Path,
    fleet: Fleet,
    left_at_end: Sequence[float] | None,
    confidence: float,
    costs: tuple[float, float],
    jobs: int,
) -> tuple[Evaluation, list[Case]]:
    model = read_model(model_path)
    cases = cases_of(follow_fleet(model_path, fleet, confidence, jobs), left_at_end)
    units, cut = [case.followed for case in cases], left_at_end is not None
    for words in (warnings := list(doubts(model, fleet, units, cut=cut))):
        log.warning("%s", words)
    result = evaluate(model, cases, confidence, cut=cut, costs=costs)
    return msgspec.structs.replace(result, warnings=warnings), cases


def cases_of(followed: Sequence[Followed], left_at_end: Sequence[float] | None) -> list[Case]:
    """Without `left_at_end`, each unit failed at its last row, and censored ones are left out."""
    cases = [
        Case(unit, unit.life.length + (left_at_end[at] if left_at_end else 0) - unit.life.ages)
        for at, unit in enumerate(followed)
        if (left_at_end or unit.life.failed) and unit.last.rul
    ]
    if not cases:
        raise InputError("no unit has both readings and a known end. Give the ends with --truth")
    if len(cases) < len(followed):
        log.warning(
            "%d units with no known end, or no readings, are left out", len(followed) - len(cases)
        )
    return cases


def evaluate(
    model: Model,
    cases: Sequence[Case],
    confidence: float,
    *,
    cut: bool,
    costs: tuple[float, float] = (PLANNED_COST, FAILURE_COST),
) -> Evaluation:
    """Units that were `cut` before failure are scored at their last row, as challenges do."""
    ages, lives = model.baseline.ages, model.baseline.remaining_lives
    by_age = [np.interp(case.followed.life.ages, ages, lives) for case in cases]
    bounds = [(case.followed.lows, case.followed.highs) for case in cases]
    whole = [] if cut else [case.followed for case in cases if case.followed.life.length > 0]
    return Evaluation(
        method=model.method,
        age_unit=model.age_unit,
        cap=model.cap,
        confidence=confidence,
        units=len(cases),
        scored="the last row" if cut else "every row",
        model=_scores(model, cases, [case.followed.estimates for case in cases], bounds, cut),
        age_only=_scores(model, cases, by_age, None, cut),
        costs=compare_costs(whole, confidence, *costs) if whole else None,
    )


def _scores(
    model: Model,
    cases: Sequence[Case],
    series: Sequence[Array],
    bounds: Sequence[tuple[Array, Array]] | None,
    cut: bool,
) -> Scores:
    known = [np.flatnonzero(~np.isnan(case.followed.estimates)) for case in cases]
    scored = [rows[-1:] if cut else rows for rows in known]

    def gathered(columns: Sequence[Array]) -> Array:
        return np.concatenate([x[rows] for x, rows in zip(columns, scored, strict=True)])

    weights = np.concatenate([np.full(len(rows), 1 / len(rows)) for rows in scored])
    estimates, uncapped = gathered(series), gathered([case.truths for case in cases])
    truths = np.minimum(uncapped, model.cap)
    alive = truths > 0  # a relative error has no meaning at failure

    def mean(values: Array) -> float:
        return float(np.average(values, weights=weights))

    def relative(measure: Callable[[Array, Array], Array]) -> float | None:
        values = measure(estimates[alive], truths[alive])
        return float(np.average(values, weights=weights[alive])) if alive.any() else None

    horizons = [
        prognostic_horizon(x[rows], np.minimum(case.truths[rows], model.cap), ALPHA * model.cap)
        for case, x, rows in zip(cases, series, known, strict=True)
    ]
    coverage = width = None
    if bounds:
        lows, highs = (gathered(side) for side in zip(*bounds, strict=True))
        coverage, width = (
            mean(np.where((lows <= truths) & (truths <= highs), 1.0, 0.0)),
            mean(highs - lows),
        )
    return Scores(
        rmse=mean((estimates - truths) ** 2) ** 0.5,
        rmse_uncapped=mean((estimates - uncapped) ** 2) ** 0.5,
        mae=mean(np.abs(estimates - truths)),
        mape=relative(lambda estimate, truth: 100 * np.abs(estimate - truth) / truth),
        nasa_score=float(weights @ nasa_scores(estimates, truths))
        if model.age_unit == "cycle"
        else None,
        phm2012_score=relative(phm2012_scores),
        alpha_lambda=relative(within_alpha),
        prognostic_horizon=float(np.mean(horizons)),
        coverage=coverage,
        width=width,
    )
