"""Which columns say how the machine is used: its `conditions`, or else what acts as a load."""

from statistics import median

import numpy as np

from wearwatch.behaviour.duty import LAGS_PER_COLUMN
from wearwatch.behaviour.early_life import WEEK_S
from wearwatch.behaviour.knowledge import SETTLED, Knowledge
from wearwatch.behaviour.model import FROM_DUTY
from wearwatch.behaviour.watchlist import Watchlist
from wearwatch.core.arrays import Array, Mask, column_means

FEWEST_READINGS, READINGS_TO_FIND_LOADS, MOST_LOADS = 12, 60, 5
MOVES_WITH, SMOOTH = 0.6, 0.5  # correlations: with another feature, and with its own last reading
EXPLAINED = 0.95  # of its variance: such a load adds nothing to those before it
HOTTEST_AIR_C, LEAST_COOLER_K = 35.0, 8.0


def choose_duty(watchlist: Watchlist, known: Knowledge, *, is_calm: bool, has_lags: bool) -> None:
    """A condition joins once it has been read for long enough, and while the machine `is_calm`."""
    rows, model = known.sample.rows, known.model
    duty = [at for at in known.duty if at >= len(watchlist)]
    for at in range(len(watchlist), len(watchlist.columns)) if is_calm else ():
        clocks = rows["clock"][np.isfinite(rows["values"][:, at])]
        if at in duty or not len(clocks):
            continue
        if np.ptp(clocks) >= min(WEEK_S, np.ptp(rows["clock"]) / 2):
            duty.append(at)
            # What was learned before the condition was read says nothing of its effect.
            if model and clocks[0] > known.early_until / 2 + rows["clock"][0] / 2:
                known.sample.begin_again(clocks[0], known.scatter.drift[FROM_DUTY])
                known.early_until = float(clocks[-1])
    if duty:
        known.levels = {}
    else:
        values = rows["values"][:, : len(watchlist)].astype(float)
        progress = known.progress
        is_young = (progress.phase < SETTLED) | (known.scatter.readings < READINGS_TO_FIND_LOADS)
        duty = find_duty(watchlist, values, is_young, known.duty)
    lags = LAGS_PER_COLUMN * len(duty) * has_lags
    if duty != known.duty or lags != known.sample.lags:
        known.duty, known.lags, known.model = duty, None, None
        known.levels = {at: each for at, each in known.levels.items() if at not in duty}
        known.sample = known.sample.rearranged(list(range(known.sample.columns)), lags)


def find_duty(watchlist: Watchlist, values: Array, is_young: Mask, known: list[int]) -> list[int]:
    """Adds to the `known` columns the loads, and the air's temperature, that `values` show.

    Only a feature that `is_young` can join them: later, a swing may be a fault.
    """
    if not is_young.any():
        return known
    has_enough = np.isfinite(values).sum(axis=0) >= FEWEST_READINGS
    series = {int(at): _despiked(values[:, at]) for at in np.flatnonzero(has_enough)}
    margins = watchlist.margins(column_means(np.abs(values))) + 1e-30
    swings = {at: _swing(each) / margins[at] for at, each in series.items() if is_young[at]}
    duty = list(known)
    for at in sorted(swings, key=lambda at: -swings[at]):
        if at in duty or swings[at] <= watchlist.tolerances[at].load_swing:
            continue
        loads = [each for each in duty if not watchlist.is_temperature[each]]
        if watchlist.is_temperature[at]:
            if loads == duty and _is_air(watchlist, series, at):
                duty.append(at)
        elif len(loads) < MOST_LOADS and _is_new_load(values, at, loads):
            duty.append(at)
    return duty


def _despiked(values: Array) -> Array:
    values = values[np.isfinite(values)]
    middle: Array = np.sort([values[:-2], values[1:-1], values[2:]], axis=0)[1]
    return middle


def _swing(series: Array) -> float:
    """How far it has both risen and fallen. Wear goes one way."""
    rise = (series - np.minimum.accumulate(series)).max()
    return float(min(rise, (np.maximum.accumulate(series) - series).max()))


def _is_new_load(values: Array, at: int, loads: list[int]) -> bool:
    """Whether its swing is more than noise, and more than the other loads say already."""
    values = values[np.isfinite(values[:, at])]
    centred = np.nan_to_num(values - column_means(values))
    scaled = centred / (np.linalg.norm(centred, axis=0) + 1e-30)
    own = scaled[:, at]
    with_others = np.abs(np.delete(own @ scaled, at)).max(initial=0)
    if own[1:] @ own[:-1] < SMOOTH and with_others < MOVES_WITH:
        return False
    explained = scaled[:, loads] @ np.linalg.lstsq(scaled[:, loads], own)[0]
    return bool(explained @ explained < EXPLAINED)


def _is_air(watchlist: Watchlist, series: dict[int, Array], at: int) -> bool:
    """Whether it is the coolest of several temperatures, and as cool as air is."""
    celsius = {
        each: float(np.median(values)) * unit.gain + unit.shift
        for each, values in series.items()
        if (unit := watchlist.tolerances[each].to_celsius)
    }
    own, others = celsius.pop(at), list(celsius.values())
    return bool(others) and own < min(HOTTEST_AIR_C, *others, median(others) - LEAST_COOLER_K)
