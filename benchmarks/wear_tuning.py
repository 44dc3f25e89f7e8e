"""Fits the forecasts' tuned numbers, and scores them on sets that the fit did not see.

python -m benchmarks.wear_tuning [--left-out]

The fits take measured sets, the same with nearer failure levels and fewer readings, and simulated
sets, some with a long healthy time, at moments spread over each one's wear. The estimate's numbers
minimise a smoothed count of the misses by over 30%, and the interval's then the quantile loss.
"""

import argparse
from statistics import median
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize

from benchmarks.rows import print_table
from benchmarks.wear import KNOWN_FAILURES, MEASURES, cells, set_scores
from benchmarks.wear_sets import SHAPES, late_sets, measured_sets, simulated_sets, with_nearer_level
from tests.support import wear
from wearwatch.forecast.estimation.scale import Scale
from wearwatch.forecast.estimation.trace import Trace
from wearwatch.forecast.estimation.wear import estimate_wear
from wearwatch.forecast.experience.paths import despiked, stage_at
from wearwatch.forecast.experience.repairs import experience_of
from wearwatch.forecast.experience.similarity import similarity_forecast
from wearwatch.forecast.prediction.after_onset import onset_evidence, onset_forecast
from wearwatch.forecast.prediction.averaging import averaged_lives
from wearwatch.forecast.prediction.predictor import history_since
from wearwatch.forecast.prediction.shapes import FAMILIES
from wearwatch.forecast.prediction.trend import trend_evidence, trend_forecast
from wearwatch.forecast.prediction.tuning import ONSET, SIMILARITY, TREND

SEED = 1
INTERVAL = ("below", "above")
AIM, TOLERANCE = -0.047, 0.31  # ±30%, in logs
EARLY_WEIGHT = 0.6  # of the moments with more life left than gone, when less is decided
# The shares let out below and above a 90% interval. Failing too soon costs more, and the first
# known life can be far from usual.
TAILS = {
    trend_forecast: (0.05, 0.03),
    onset_forecast: (0.05, 0.05),
    similarity_forecast: (0.033, 0.085),
}
LATE_WEIGHT = 0.03  # of each set of wear that begins late
PULL = 0.003  # towards the starting numbers, per squared log: it settles those that matter little


class Examples(NamedTuple):
    evidence: tuple  # the last axis of each array is the example
    truths: np.ndarray  # logs
    weights: np.ndarray
    sets: np.ndarray  # names


def weighted_sets():
    """Each set with its weight. Measured wear has about two thirds of the say."""
    measured = measured_sets()
    families = [
        (1.5, measured),
        (0.35, [with_nearer_level(each, 0.75) for each in measured]),
        (0.15, [with_nearer_level(each, 0.5) for each in measured]),
        (0.3, [with_nearer_level(each, 0.9, readings=25) for each in measured]),
        (0.9, simulated_sets(SEED, 5, 14)),
        (
            0.3,
            simulated_sets(SEED, 16, 2, True, ("straight", "runaway", "power law", "late onset")),
        ),
    ]
    return [(each, weight / len(sets)) for weight, sets in families for each in sets if each.units]


def is_simulated(wear_set):
    return wear_set.name in SHAPES or wear_set.units[0].onset > 0


def moments(unit, rng, count):
    shares = 0.03 + 0.95 * (np.arange(count) + rng.uniform(size=count)) / count
    rows = unit.rows_at(shares)
    return rows[rows >= 2]


def worn_moments(wear_set, rng):
    """(wear, life left) at the moments when wear has shown."""
    for unit in wear_set.units:
        scale = Scale.between(median(unit.values[:5]), wear_set.fails_at, None)
        trace, values, taken = Trace(), despiked(unit.values), 0
        for row in moments(
            unit, rng, 5 if is_simulated(wear_set) else 4 + 80 // len(wear_set.units)
        ):
            for reading in zip(unit.ages[taken : row + 1], values[taken : row + 1], strict=True):
                trace.add(*reading)
            taken, seen = row + 1, estimate_wear(trace.bins().rescaled(*scale), was_wearing=True)
            if seen.ramp and seen.ramp.strength > 0.7 and not seen.ramp.stalled:
                yield seen, unit.life - unit.ages[row]


def began_late(seen):
    return seen.change_point and seen.change_point.healthy_first > 1 / 2


def trend_examples(worn):
    for seen, left in worn:
        if not began_late(seen):
            bins = history_since(seen.bins, seen.ramp.first)
            history = bins.in_spans()
            evidence = trend_evidence(history, *averaged_lives(history, FAMILIES["auto"]))
            yield example(evidence, left / bins.span)


def onset_examples(worn):
    for seen, left in worn:
        if began_late(seen):
            yield example(onset_evidence(seen.change_point), left / seen.bins.span)


def example(evidence, left):
    return mapped(lambda x: np.asarray(x)[..., None], evidence), np.log([left])


def similarity_examples(wear_set, rng, known):
    for draw in range(2 if is_simulated(wear_set) else 6):
        taught, others = wear_set.split(known, draw)
        experience = experience_of([unit.known() for unit in taught], wear_set.fails_at, None)
        for unit in others[: 3 if is_simulated(wear_set) else 7] if experience else ():
            rows = moments(unit, rng, 10)
            values = despiked(experience.scale.progress(unit.values))
            stage = stage_at(rows, unit.ages, values, np.ones(len(values)))
            yield experience.paths.evidence(stage), np.log(unit.life - unit.ages[rows])


def mapped(function, *trees):
    """Applied to the arrays of nested named tuples."""
    if isinstance(trees[0], tuple):
        return trees[0]._make(mapped(function, *parts) for parts in zip(*trees, strict=True))
    return function(*trees)


def gathered(sources):
    """From (set, weight, its examples). A set's weight is shared among its examples."""
    parts = []
    for wear_set, weight, found in sources:
        found = list(found)
        count = sum(len(truths) for _, truths in found)
        parts += [
            Examples(evidence, y, np.full(len(y), weight / count), np.full(len(y), wear_set.name))
            for evidence, y in found
        ]
    return mapped(lambda *arrays: np.concatenate(arrays, axis=-1), *parts)


def all_examples():
    sets, rng = weighted_sets(), np.random.default_rng(SEED)
    late = [(each, LATE_WEIGHT) for each in late_sets(SEED, 30)]
    worn = [(each, weight, list(worn_moments(each, rng))) for each, weight in sets + late]
    trend = gathered((each, weight, trend_examples(found)) for each, weight, found in worn)
    onset = gathered((each, weight, onset_examples(found)) for each, weight, found in worn)
    similarity = gathered(
        (each, weight, similarity_examples(each, rng, known))
        for known in KNOWN_FAILURES[1:]
        for each, weight in sets
        if len(each.units) > known
    )
    return trend, onset, similarity


def fitted(tuning, names, loss):
    """With those numbers, which are all positive, moved to where the loss is least."""
    sizes = np.cumsum([np.size(getattr(tuning, name)) for name in names])

    def moved(steps):
        parts = zip(names, np.split(np.exp(steps), sizes[:-1]), strict=True)
        numbers = {name: (getattr(tuning, name) * part).tolist() for name, part in parts}
        return tuning._replace(**{x: tuple(y) if y[1:] else y[0] for x, y in numbers.items()})

    found = minimize(
        lambda steps: loss(moved(steps)) + PULL * steps @ steps,
        np.zeros(sizes[-1]),
        method="L-BFGS-B",
        options={"maxiter": 20, "eps": 1e-4},
    )
    return moved(found.x)


def tuned(tuning, forecast, examples):
    evidence, truths, weights, _ = examples
    weights = weights * np.where(truths > getattr(evidence, "age", 0) + 0.15, EARLY_WEIGHT, 1)
    weights /= weights.sum()

    def estimate_loss(tried):
        squares = ((forecast(evidence, tried).middle - truths - AIM) / TOLERANCE) ** 2
        return weights @ (0.3 * np.log1p(squares) + 2.4 * squares**2 / (1 + squares**2))

    def interval_loss(tried):
        low, _, high = np.log(forecast(evidence, tried).bounds(0.9))
        misses = np.maximum(low - truths, 0) / TAILS[forecast][0]
        misses += np.maximum(truths - high, 0) / TAILS[forecast][1]
        return weights @ (high - low + np.minimum(misses, 20))

    names = [name for name in tuning._fields if name not in INTERVAL]
    estimated = fitted(tuning, names, estimate_loss) if names else tuning
    return fitted(estimated, INTERVAL, interval_loss)


def rough(tuning):
    """To the nearest power of three, so that a fit starts with little of what all sets taught."""
    powers = (3.0 ** np.round(np.log(numbers) / np.log(3)) for numbers in tuning)
    return tuning._make(tuple(x.tolist()) if x.ndim else float(x) for x in powers)


def all_tuned(every, without=""):
    kept = (mapped(lambda x, y=y: x[..., y.sets != without], y) for y in every)
    starts = zip(map(rough, (TREND, ONSET, SIMILARITY)), TAILS, strict=True)
    return [tuned(*start, examples) for start, examples in zip(starts, kept, strict=True)]


def print_left_out(examples):
    scores = {known: [] for known in KNOWN_FAILURES}
    for wear_set in measured_sets():
        trend, onset, similarity = all_tuned(examples, without=wear_set.name)
        with (
            patch.object(trend_forecast, "__defaults__", (trend,)),
            patch.object(onset_forecast, "__defaults__", (onset,)),
            patch.object(similarity_forecast, "__defaults__", (similarity,)),
        ):
            for known in KNOWN_FAILURES:
                recorder = wear.recorder() if known else None
                if len(wear_set.units) > known:
                    scores[known].append(set_scores(wear_set, known, between=recorder)[0])
    print_table(
        "Each set left out of the tuning in turn, at 50 to 90% of life",
        ("known failures", *MEASURES),
        ((known, *cells(np.nanmean(table, axis=0))) for known, table in scores.items()),
    )


def print_tunings(tunings):
    for tuning in tunings:
        print(type(tuning).__name__)
        for name, numbers in tuning._asdict().items():
            print(f"    {name} =", ", ".join(f"{x:.2g}" for x in np.atleast_1d(numbers)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--left-out", action="store_true", help="leave out each set in turn")
    if parser.parse_args().left_out:
        print_left_out(all_examples())
    else:
        print_tunings(all_tuned(all_examples()))
