"""Which columns say how the machine is used: its `conditions`, or else what acts as a load."""

from statistics import median

import numpy as np

from wearwatch.behaviour.duty import LAGS_PER_COLUMN
from wearwatch.behaviour.early_life import WEEK_S
from wearwatch.behaviour.expect import Reading
from wearwatch.behaviour.knowledge import SETTLED, Knowledge
from wearwatch.behaviour.model import FROM_DUTY
from wearwatch.behaviour.watchlist import Watchlist
from wearwatch.core.arrays import Array, Mask, column_means
from wearwatch.core.quantities import DAY_S

FEWEST_READINGS, READINGS_TO_FIND_LOADS, MOST_LOADS = 12, 60, 5
READINGS_TO_LOSE, RISES_OF_A_COUNTER = 20, 18
LATE_YOUTH_S = 5 * WEEK_S  # in which a channel that began in mid-life may prove to be a load
MOVES_WITH, SMOOTH = 0.6, 0.5  # correlations: with another feature, and with its own last reading
EXPLAINED = 0.95  # of its variance: such a load adds nothing to those before it
HOTTEST_AIR_C, LEAST_COOLER_K = 35.0, 8.0


def choose_duty(watchlist: Watchlist, known: Knowledge, *, is_calm: bool, timed: bool) -> None:
    """Where the duty changes, the model is void."""
    conditions = range(len(watchlist), len(watchlist.columns))
    duty = [at for at in conditions if at in known.duty or _admit(known, at, is_calm=is_calm)]
    progress = known.progress
    is_young = (progress.phase < SETTLED) | (known.scatter.readings < READINGS_TO_FIND_LOADS)
    is_young |= progress.began > max(known.early_until, known.clock - LATE_YOUTH_S)
    values = known.sample.rows["values"][:, : len(watchlist)].astype(float)
    ignored = [at for at in known.ignored if not is_young[at]]
    if timed:
        may_count = is_young & [each.may_count for each in watchlist.tolerances]
        ignored += [at for at in np.flatnonzero(may_count).tolist() if _is_counter(values[:, at])]
    if duty:
        duty.sort(key=[*known.duty, *duty].index)
        known.levels = {}
    else:
        found, spare = find_duty(watchlist, values, is_young, known.duty)
        duty = [
            at
            for at in found
            if at in known.duty or not _is_late(known, at) or _admit(known, at, is_calm=is_calm)
        ]
        ignored += spare + [at for at in found if at not in duty]
    known.ignored = ignored
    has_lags = timed and not watchlist.is_vibration.all()
    lags = LAGS_PER_COLUMN * len(duty) * has_lags
    if duty != known.duty or lags != known.sample.lags:
        known.duty, known.lags, known.model = duty, None, None
        known.levels = {at: each for at, each in known.levels.items() if at not in duty}
        known.sample = known.sample.rearranged(list(range(known.sample.columns)), lags)


def lost_loads(
    watchlist: Watchlist, known: Knowledge, reading: Reading, *, timed: bool
) -> list[str]:
    """The found loads that have held up early life for a day, by having no reading."""
    if known.missed < READINGS_TO_LOSE or (timed and reading.clock - known.clock < DAY_S):
        return []
    if (known.progress.phase == SETTLED)[~watchlist.mask_of(known.duty)].any():
        return []
    names = (watchlist.names[at] for at in known.duty if at < len(watchlist))
    return [name for name in names if reading.features.get(name) is None]


def _clocks_of(known: Knowledge, column: int) -> Array:
    rows = known.sample.rows
    clocks: Array = rows["clock"][np.isfinite(rows["values"][:, column])]
    return clocks


def _is_late(known: Knowledge, column: int) -> bool:
    """Whether the column missed the first half of early life."""
    half_way = known.early_until / 2 + known.sample.rows["clock"][0] / 2
    return bool(known.model and _clocks_of(known, column).min(initial=np.inf) > half_way)


def _admit(known: Knowledge, column: int, *, is_calm: bool) -> bool:
    """A column joins the duty once it has been read for long enough, while the machine is calm."""
    clocks, life_s = _clocks_of(known, column), np.ptp(known.sample.rows["clock"])
    if not (is_calm and len(clocks) and np.ptp(clocks) >= min(WEEK_S, life_s / 2)):
        return False
    if _is_late(known, column):  # what was learned before it says nothing of its effect
        known.sample.begin_again(clocks[0], known.scatter.drift[FROM_DUTY])
        known.early_until = float(clocks[-1])
    return True


def find_duty(
    watchlist: Watchlist, values: Array, is_young: Mask, known: list[int]
) -> tuple[list[int], list[int]]:
    """The `known` columns with the loads and the air that `values` show, and the loads left over.

    Only a feature that `is_young` can join them: later, a swing may be a fault.
    """
    if not is_young.any():
        return known, []
    has_enough = np.isfinite(values).sum(axis=0) >= FEWEST_READINGS
    series = {int(at): _despiked(values[:, at]) for at in np.flatnonzero(has_enough)}
    margins = watchlist.margins(column_means(np.abs(values))) + 1e-30
    swings = {at: _swing(each) / margins[at] for at, each in series.items() if is_young[at]}
    duty, spare = list(known), list[int]()
    for at in sorted(swings, key=lambda at: -swings[at]):
        if at in duty or swings[at] <= watchlist.tolerances[at].load_swing:
            continue
        loads = [each for each in duty if not watchlist.is_temperature[each]]
        if watchlist.is_temperature[at]:
            if loads == duty and _is_air(watchlist, series, at):
                duty.append(at)
        elif _is_new_load(values, at, loads):
            (duty if len(loads) < MOST_LOADS else spare).append(at)
    return duty, spare


def _is_counter(values: Array) -> bool:
    """Whether it is an hour meter or a totaliser. A measurement falls at times, or levels off."""
    steps = np.diff(values[np.isfinite(values)])
    if np.count_nonzero(steps) < RISES_OF_A_COUNTER or steps.min() < 0:
        return False
    return bool(steps[len(steps) // 2 :].sum() > steps.sum() / 4)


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
