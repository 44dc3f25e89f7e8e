"""Cross-validation over whole units: compares the methods, and finds the best mixture."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from numpy.typing import NDArray
from scipy.special import stdtrit
from tqdm import tqdm

from wearwatch.core.arrays import Array
from wearwatch.models.estimators import Estimator
from wearwatch.models.model import Trial, settled, within_cap
from wearwatch.models.tracking import Tracking, Wear
from wearwatch.training.data.histories import Fleet, Life
from wearwatch.training.fit.conformal import calibrate
from wearwatch.training.fit.curves import Unsuitable
from wearwatch.training.fit.methods import Candidate, fit
from wearwatch.training.fit.recipe import Recipe
from wearwatch.training.fit.study import study_fleet

FOLDS, LEAVE_ONE_OUT_UP_TO = 6, 10
CHECKPOINTS, CHECKPOINTS_A_UNIT = 3600, (4, 60)
SVR_ROWS = 2000  # an SVR's time grows with the square of its rows
MIXTURE_PARTS, MOST_MEMBERS = 10, 3
WORTH_A_MEMBER = 0.99  # another method must cut the loss to this share
SURE_OF_A_WINNER = 0.995  # a one-sided t-test at 5%, shared among the ten other methods
# Fewer units can agree so closely by chance that they pass that test. With one feature similarity
# sees all that there is, and a few units calibrate its interval better than any other's.
FEWEST_FOR_A_WINNER, FEWEST_WITH_ONE_FEATURE = 5, 20
SHOWN_CONFIDENCE = 0.9

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Checkpoints:
    """The rows at which each failed unit is scored: as many for every unit."""

    lives: Sequence[Life]
    rows: NDArray[np.intp]  # unit × checkpoint
    truths: Array  # capped
    folds: NDArray[np.intp]  # of each unit
    cap: float

    @classmethod
    def of(cls, lives: Sequence[Life], cap: float) -> "Checkpoints":
        count = int(np.clip(CHECKPOINTS // len(lives), *CHECKPOINTS_A_UNIT))
        rows = [life.spread_rows(count, n) for n, life in enumerate(lives)]
        truths = [life.length - life.ages[picked] for life, picked in zip(lives, rows, strict=True)]
        # Dealt in order of length, so that every fold has short lives and long ones.
        places = np.argsort(np.argsort([life.length for life in lives], kind="stable"))
        folds = places if len(lives) <= LEAVE_ONE_OUT_UP_TO else places % FOLDS
        return cls(lives, np.array(rows), np.minimum(truths, cap), folds, cap)

    def loss(self, estimates: Array) -> float:
        """The RMS error of √(RUL in caps): ten cycles matter more near failure than far from it."""
        return float(np.sqrt(np.mean(self.unit_losses(estimates) ** 2)))

    def unit_losses(self, estimates: Array) -> Array:
        squares = (np.sqrt(estimates) - np.sqrt(self.truths)) ** 2
        return np.asarray(np.sqrt(squares.mean(axis=1) / self.cap))

    def settled(self, estimates: Array) -> Array:
        return np.array([[settled(value, self.cap) for value in row] for row in estimates.tolist()])

    def trial(self, method: str, estimates: Array) -> Trial:
        estimates = self.settled(estimates)
        lows, highs = np.empty_like(estimates), np.empty_like(estimates)
        for fold in np.unique(self.folds):
            out = self.folds == fold
            intervals = calibrate(estimates[~out], self.truths[~out], self.cap)
            lows[out], highs[out] = intervals.around(estimates[out], SHOWN_CONFIDENCE)
        errors = estimates - self.truths
        return Trial(
            method=method,
            rmse=float(np.sqrt(np.mean(errors**2))),
            mae=float(np.abs(errors).mean()),
            loss=self.loss(estimates),
            coverage=float(np.mean((lows <= self.truths) & (self.truths <= highs))),
            width=float(np.mean(highs - lows)),
        )


def estimates_at(
    tracking: Tracking,
    estimators: Sequence[Estimator],
    cap: float,
    fleet: Fleet,
    life: Life,
    rows: NDArray[np.intp],
) -> Array:
    """Estimator × row. The gateway's own arithmetic, taking the rows in between all at once."""
    traced = any(estimator.traced for estimator in estimators)
    stops, places = np.unique(rows + 1, return_inverse=True)
    ages, inputs = life.ages, fleet.columns(life, tracking.inputs)
    state, found = Wear(), []
    for start, stop in zip([0, *stops], stops, strict=False):
        tracking.follow(state, ages[start:stop], inputs[start:stop], traced=traced)
        found.append([within_cap(each.remaining(state, cap), cap) for each in estimators])
    return np.array(found)[places].T


def cross_validate(
    fleet: Fleet, recipe: Recipe, tried: Sequence[Candidate], points: Checkpoints, jobs: int
) -> dict[Candidate, Array]:
    """Each suitable candidate's estimates, unit × checkpoint, made without that unit."""
    folds = np.unique(points.folds)
    workers = min(effective_n_jobs(jobs), len(folds)) if fleet.worth_workers else 1
    results = Parallel(workers, return_as="generator")(
        delayed(_held_out)(fleet, recipe, tried, points, fold) for fold in folds
    )
    estimates = {candidate: np.empty_like(points.truths) for candidate in tried}
    shown = tqdm(results, "cross-validating", len(folds), unit="fold", leave=False, disable=None)
    for fold, (found, unsuitable) in enumerate(shown):
        for candidate in estimates.keys() & unsuitable:
            log.info("%s is left out: %s", candidate.method, unsuitable[candidate])
            del estimates[candidate]
        for candidate, table in estimates.items():
            table[points.folds == fold] = found[candidate]
    return estimates


def _held_out(
    fleet: Fleet, recipe: Recipe, tried: Sequence[Candidate], points: Checkpoints, fold: int
) -> tuple[dict[Candidate, Array], dict[Candidate, str]]:
    """Everything is learned again without the fold: regimes, features, indicator and methods."""
    units = np.flatnonzero(points.folds == fold)
    lives = [points.lives[unit] for unit in units.tolist()]
    study = study_fleet(fleet.without(lives), recipe)
    fitted, unsuitable = {}, {}
    for candidate in tried:
        try:
            fitted[candidate] = fit(candidate, study, points.cap, SVR_ROWS)
        except Unsuitable as reason:
            unsuitable[candidate] = str(reason)
    found = [
        estimates_at(study.tracking, list(fitted.values()), points.cap, fleet, life, rows)
        for life, rows in zip(lives, points.rows[units], strict=True)
    ]
    return dict(zip(fitted, np.swapaxes(found, 0, 1), strict=True)), unsuitable


def best_of_each_method(
    estimates: Mapping[Candidate, Array], points: Checkpoints
) -> dict[Candidate, Array]:
    """Best first."""
    best: dict[str, Candidate] = {}
    for candidate in sorted(estimates, key=lambda each: points.loss(estimates[each])):
        best.setdefault(candidate.method, candidate)
    return {candidate: estimates[candidate] for candidate in best.values()}


def chosen_mixture(
    estimates: Mapping[Candidate, Array], points: Checkpoints, features: int
) -> dict[Candidate, float]:
    """`similarity`, unless the best mixture beats it by more than chance, unit for unit.

    Among many methods and few units, the winner is mostly lucky.
    """
    weights = _best_mixture(estimates, points)
    if (usual := Candidate("similarity")) not in estimates:
        return weights
    mixed = np.sum([weight * estimates[each] for each, weight in weights.items()], axis=0)
    gains = points.unit_losses(estimates[usual]) - points.unit_losses(mixed)
    chance = stdtrit(len(gains) - 1, SURE_OF_A_WINNER) * gains.std(ddof=1) / np.sqrt(len(gains))
    fewest = FEWEST_FOR_A_WINNER if features > 1 else FEWEST_WITH_ONE_FEATURE
    has_won = len(gains) >= fewest and gains.mean() > chance
    return weights if has_won else {usual: 1.0}


def _best_mixture(
    estimates: Mapping[Candidate, Array], points: Checkpoints
) -> dict[Candidate, float]:
    """Weights in tenths, heaviest first, by forward selection (Caruana et al. 2004)."""
    parts: list[Candidate] = []
    total = np.zeros_like(points.truths)
    while len(parts) < MIXTURE_PARTS:
        allowed = [each for each in estimates if len({*parts, each}) <= MOST_MEMBERS]
        losses = [points.loss((total + estimates[each]) / (len(parts) + 1)) for each in allowed]
        parts.append(allowed[int(np.argmin(losses))])
        total += estimates[parts[-1]]
    if points.loss(total / len(parts)) > WORTH_A_MEMBER * points.loss(estimates[parts[0]]):
        return {parts[0]: 1.0}
    return {candidate: count / len(parts) for candidate, count in Counter(parts).most_common()}
