"""Knows a unit again by its data: no two units share the noise in their readings."""

import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.models.indicator import FleetIndicator
from wearwatch.training.data.copies import AGE_DECIMALS
from wearwatch.training.data.histories import Fleet

FIRST_ROWS, SPREAD_ROWS = 8, 12  # for a copy that was cut short, and for one that was thinned
MOST_MARKED = 2000  # units, which keeps the model file small
FEWEST_SHARED = 5  # distinct readings
SAME_WITHIN = 0.05  # of a usual step: a spreadsheet may have rounded one copy


def readings_by_age(indicator: FleetIndicator, ages: Array, rows: Array) -> Array:
    """A row of distinct ages, and a row of the indicator there, each from its own row alone."""
    ages, at = np.unique(ages.round(AGE_DECIMALS), return_index=True)
    components = np.nan_to_num(indicator.standardised(rows[at])) @ indicator.loadings
    return np.array([ages, indicator.wear(components).round(6)])


def marks_of(fleet: Fleet, indicator: FleetIndicator) -> list[Array]:
    marks = []
    for life in fleet.lives[:: -(-len(fleet.lives) // MOST_MARKED)]:
        whole = readings_by_age(indicator, life.ages, fleet.columns(life, indicator.inputs))
        last = whole.shape[1] - 1
        at = np.r_[: min(FIRST_ROWS, last), np.linspace(0, last, SPREAD_ROWS)].astype(int)
        marks.append(whole[:, np.unique(at)])
    return marks


def bears_a_mark(readings: Array, marks: list[Array]) -> bool:
    ages, values = readings
    margin = SAME_WITHIN * np.median(np.abs(np.diff(values))) if len(ages) > 1 else 0
    for marked_ages, marked in marks:
        at = np.searchsorted(ages[:-1], marked_ages)
        shared = ages[at] == marked_ages
        agrees = (np.abs(values[at] - marked)[shared] <= margin).all()
        if agrees and len(set(marked[shared])) >= FEWEST_SHARED:
            return True
    return False
