"""The RUL on ten sets of measured wear, after 0, 1, 3 and 10 known failures.

python -m benchmarks.wear [--trained | --untold] [--by-set] [--late]

The known lives go to the forecaster as a gateway's own do, or with --trained through `train`.
With --untold it is given no failure level, and C-MAPSS's engines are scored in that way too.
"""

import argparse
import logging

import numpy as np

from benchmarks.rows import print_table
from benchmarks.wear_sets import late_sets, measured_sets, simulated_sets
from tests.support import wear
from tests.support.recordings import recording
from wearwatch.forecast.base import Context, KnownLife
from wearwatch.forecast.settings import RulSettings
from wearwatch.models.build import build_prognoser
from wearwatch.models.load import ModelPrognoser
from wearwatch.models.model import Input
from wearwatch.training.data.histories import Fleet, Life
from wearwatch.training.fit.recipe import Recipe
from wearwatch.training.fit.train import train_model

EARLY, LATE = (0.2, 0.3, 0.4), (0.5, 0.6, 0.7, 0.8, 0.9)  # shares of a life
AFTER_ONSET = (0.35, 0.5, 0.65, 0.8, 0.9)
KNOWN_FAILURES, DRAWS = (0, 1, 3, 10), 3
MEASURES = ("answered", "within ±30%", "coverage", "width", "low too high")
CAP = 125  # cycles, as C-MAPSS is scored
FRESH_SEED = 2012  # not the tuning's


def on_gateway(wear_set, known):
    forecaster = wear.prognoser(wear_set.fails_at)
    return forecaster, forecaster.experience([unit.known() for unit in known])


def self_taught(features, conditions=()):
    context = Context(
        age_unit="cycle",
        units=dict.fromkeys([*features, *conditions], ""),
        of_health=features,
        conditions=dict.fromkeys(conditions),
    )
    return build_prognoser(RulSettings(), context)


def untold(_, known):
    prognoser = self_taught([wear.FEATURE])
    return prognoser, prognoser.experience([unit.known() for unit in known])


def retraced(prognoser, lessons, ages, values, row):
    """What is said at one row, without a forecast at each of those before it."""
    state = prognoser.start()
    prognoser.retrace(state, lessons, KnownLife(ages[:row], values[:row], False), 1)
    features = dict(zip(prognoser.learns_from, np.atleast_1d(values[row]).tolist(), strict=True))
    return prognoser.step(state, float(ages[row]), features, (), lessons)


def engine_scores(name, known, draw):
    """The RMSE and the coverage over 20 other engines' last 100 cycles, from all 21 sensors."""
    table = np.loadtxt(recording(f"cmapss/train_{name}.txt"))
    units = np.random.default_rng(draw).choice(np.unique(table[:, 0]), known + 20, replace=False)
    lives = [np.roll(table[table[:, 0] == unit, 2:], -3, axis=1) for unit in units]
    prognoser = self_taught([f"s{n}.mean" for n in range(21)], [f"op{n}.mean" for n in range(3)])
    lessons = prognoser.experience([KnownLife(range(len(x)), x, True) for x in lives[:known]])
    truths = np.tile(np.arange(5, 101, 5), 20)
    bounds = wear.intervals(
        retraced(prognoser, lessons, np.arange(len(life)), life, len(life) - 1 - left)
        for life in lives[known:]
        for left in truths[:20]
    )
    errors = np.fmin(bounds[:, 1], CAP) - truths  # no answer counts as the cap
    return np.sqrt(np.mean(errors**2)), wear.holds(bounds, truths).mean()


def print_engines():
    rows = (
        (
            name,
            known,
            *cells(np.mean([engine_scores(name, known, x) for x in range(DRAWS)], axis=0)),
        )
        for name in ("FD001", "FD002")
        for known in KNOWN_FAILURES[1:]
    )
    print_table("Engines", ("set", "known failures", "RMSE", "coverage"), rows)


def trained(wear_set, known):
    if not known:
        return on_gateway(wear_set, known)
    lives = [Life(unit.name, unit.ages, unit.values[:, None]) for unit in known]
    model = train_model(Fleet(lives, {wear.FEATURE: Input()}, "cycle"), Recipe(), jobs=1)
    context = Context(age_unit="cycle", units={wear.FEATURE: ""})
    return ModelPrognoser(model, "", context, 0.9), None


def forecasts(prognoser, known, unit, shares, between=None):
    """Rows of truth, low, estimate and high, from the readings up to each share of the life.

    `between` is a prognoser that only records, to take the other readings quickly.
    """
    rows, state = unit.rows_at(shares), (between or prognoser).start()
    if prognoser.is_outdated(prognoser.start(), known):
        said = {row: retraced(prognoser, known, unit.ages, unit.values, row) for row in rows}
    else:
        readings = zip(unit.ages[: rows[-1] + 1].tolist(), unit.values.tolist(), strict=False)
        said = [
            (prognoser if row in rows or not between else between).step(
                state, age, {wear.FEATURE: value}, (), known
            )
            for row, (age, value) in enumerate(readings)
        ]
    return np.c_[unit.life - unit.ages[rows], wear.intervals(said[row] for row in rows)]


def measures(points):
    """MEASURES of such rows. No answer is a miss, and a width is the median over the truth."""
    truth, low, estimate, high = points.T
    given = ~np.isnan(estimate)
    held, widths = ((low <= truth) & (truth <= high))[given], ((high - low) / truth)[given]
    interval = (held.mean(), np.median(widths)) if given.any() else (np.nan, np.nan)
    return given.mean(), np.mean(abs(estimate / truth - 1) <= 0.3), *interval, np.mean(low > truth)


def set_scores(wear_set, known, learn=on_gateway, draws=DRAWS, between=None):
    """The measures late and early in life, as means over the draws."""
    scores = []
    for draw in range(draws if known else 1):
        taught, others = wear_set.split(known, draw)
        learned = learn(wear_set, taught)
        points = np.array([forecasts(*learned, unit, EARLY + LATE, between) for unit in others])
        parts = (points[:, len(EARLY) :], points[:, : len(EARLY)])
        scores.append([measures(part.reshape(-1, 4)) for part in parts])
    return np.mean(scores, axis=0)


def cells(scores):
    return (f"{score:.2f}" for score in scores)


def print_scores(title, sets, learn, by_set, draws):
    late, early = [], []
    for known in KNOWN_FAILURES[learn is untold :]:
        usable = [each for each in sets if len(each.units) > known]
        scores = np.array([set_scores(each, known, learn, draws) for each in usable])
        for table, part in ((late, scores[:, 0]), (early, scores[:, 1])):
            if by_set:
                table += [(known, x.name, *cells(y)) for x, y in zip(usable, part, strict=True)]
            table.append((known, len(usable), *cells(np.nanmean(part, axis=0))))
    print_table(f"{title}, at 50 to 90% of life", ("known failures", "sets", *MEASURES), late)
    print_table(f"{title}, at 20 to 40% of life", ("known failures", "sets", *MEASURES), early)


def print_late():
    rows, recorder = [], wear.recorder()
    for each in late_sets(FRESH_SEED + 1, 30):
        learned = on_gateway(each, ())
        points = [forecasts(*learned, unit, AFTER_ONSET, recorder) for unit in each.units]
        rows.append((each.name, measures(np.concatenate(points))))
    rows.append(("mean", np.mean([scores for _, scores in rows], axis=0)))
    print_table(
        "Wear that begins late, with no known failure, at 35 to 90% of the time from its onset",
        ("shape; noise", *MEASURES),
        ((name, *cells(scores)) for name, scores in rows),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trained", action="store_true", help="train a model on the known lives")
    parser.add_argument("--untold", action="store_true", help="give no failure level")
    parser.add_argument("--by-set", action="store_true", help="also print each set's figures")
    parser.add_argument("--late", action="store_true", help="score wear that begins late instead")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    learn = trained if options.trained else untold if options.untold else on_gateway
    if options.late:
        print_late()
        parser.exit()
    print_scores("Measured wear", measured_sets(), learn, options.by_set, DRAWS)
    if options.untold:
        print_engines()
    print_scores("Simulated wear", simulated_sets(FRESH_SEED, 2, 16), learn, options.by_set, 1)
