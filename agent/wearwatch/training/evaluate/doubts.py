"""Reasons why an evaluation's figures may mislead."""

from collections.abc import Iterator, Sequence

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.models.load import ModelPrognoser
from wearwatch.models.model import Model
from wearwatch.training.data.histories import Fleet
from wearwatch.training.data.marks import bears_a_mark, readings_by_age
from wearwatch.training.evaluate.prediction import Followed, context_of

MOST_NAMED = 5
FINELY_READ = 0.95  # the share of distinct values from which a tie is no accident
UNWORN, LIFE_LEFT = 0.7, 0.05  # on the indicator; and the interval's low end, in ages
MOST_SUDDEN = 0.1  # the share of real failures that may come with so little sign
_FLATTER = "so these figures flatter it. Evaluate it on other units"


def doubts(model: Model, fleet: Fleet, units: Sequence[Followed], *, cut: bool) -> Iterator[str]:
    """Unless they are known to be `cut`, the units are taken to fail at their last row."""
    origin, indicator = model.provenance, model.tracking.indicator
    columns = ModelPrognoser(model, "", context_of(fleet), 0.9).columns[: len(indicator.inputs)]
    names, gains, shifts = zip(*columns, strict=True)
    tables = [fleet.columns(unit.life, names) * gains + shifts for unit in units]
    seen, short = [], []
    for unit, rows in zip(units, tables, strict=True):
        readings = readings_by_age(indicator, unit.life.ages, rows)
        if bears_a_mark(readings, origin.marks):
            seen.append(unit.life.name)
        worn = max(unit.indicator[-1], *readings[1, -3:])  # the smoothed one lags a sudden end
        # By another failure mode a unit may fail with a low indicator, which only a model sees.
        has_life = model.method == "age" or unit.lows[-1] > LIFE_LEFT * unit.life.length
        if worn < UNWORN and has_life:
            short.append(unit.life.name)
    if fleet.sha256 == origin.data_sha256:
        yield f"the model was trained on this data, {_FLATTER}"
    elif seen:
        yield f"the model was trained on {_some(seen, len(units))}, {_FLATTER}"
    elif not origin.marks and _sets_the_range(model, fleet, tables):
        yield f"the model was probably trained on some of this data, {_FLATTER}"
    if not cut and len(short) > MOST_SUDDEN * len(units):
        yield (
            f"the lives of {_some(short, len(units))} look cut short: they end with little wear, "
            "but are scored as failures. Give --truth, or mark them with 0 in a column `failed`"
        )


def _sets_the_range(model: Model, fleet: Fleet, tables: list[Array]) -> bool:
    """An older file has no marks, but holds each feature's lowest and highest training value."""
    indicator = model.tracking.indicator
    # Without first rows: all units may start at one figure, such as 100%.
    standard = indicator.standardised(np.vstack([rows[1:] for rows in tables]))
    extremes = np.array([[indicator.lowest], [indicator.highest]])
    hits = ((np.abs(standard - extremes) < 1e-9).sum(axis=1) == 1).sum(axis=0)
    telling = [len(np.unique(column)) > FINELY_READ * len(column) for column in standard.T]
    here, there = ({x.split(".")[0] for x in y} for y in (fleet.sources, model.provenance.sources))
    # New data that reaches several extremes by chance passes others.
    passed = ((standard < extremes[0] - 1e-9) | (standard > extremes[1] + 1e-9)).sum()
    by_chance = 0 if here & there else min(len(hits), 2 + passed)
    return bool(hits[telling].any() or hits.sum() > by_chance)


def _some(names: list[str], count: int) -> str:
    listed = ", ".join(names[:MOST_NAMED] + ["…"] * (len(names) > MOST_NAMED))
    return f"{len(names):,} of {count:,} units ({listed})"
