"""Expect: what each watched feature should read in this window. It changes nothing."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from wearwatch.behaviour.impacts import IMPACTS_RATIO, KNOCK_RATIO, ratios_to_usual
from wearwatch.behaviour.knowledge import FIRST_WEEK, SETTLED, Knowledge
from wearwatch.behaviour.model import (
    FAMILIAR_LEVERAGE,
    FROM_DUTY,
    FROM_OTHERS,
    Model,
    from_duty,
    from_others,
)
from wearwatch.behaviour.spread import Allowances
from wearwatch.behaviour.tolerance import HOT_SHARE
from wearwatch.behaviour.watchlist import Watchlist
from wearwatch.core.arrays import Array, Mask
from wearwatch.core.window import Features, channel_of

DutyIs = Literal["known", "new", "missing"]
CREPT_MARGINS = 1 / 3
CURVE_ALLOWANCE = 2.0  # how much steeper the effect of a duty may grow


class Reading(NamedTuple):
    """One running window."""

    clock: float  # the learning clock
    age: float
    time: float
    features: Features
    repeated: Collection[str]  # channels whose reading an earlier window had too


@dataclass(slots=True)
class Comparison:
    """A reading beside what is usual. Arrays are by watched feature; NaN is not known."""

    row: Array
    values: Array
    fresh: Mask
    lags: Array
    residuals: Array  # from each of the two expectations
    duty: DutyIs = "known"
    leverage: float = 0.0
    kurtoses: dict[str, float] = field(default_factory=dict)
    has_impacts: bool = False  # on any axis, which speaks for the others
    knocks: Collection[int] = ()  # the features whose level is made up by a few blows
    untried: Collection[int] = ()  # those that a duty not met yet may move
    suspects: Collection[int] = ()  # those that a rare duty does not excuse
    glides: dict[int, float] = field(default_factory=dict)  # how far off another level lies

    def doubt(self, at: int, watchlist: Watchlist, margin: float, limit: float) -> float:
        """How far a change of duty could have moved the feature."""
        untried = watchlist.tolerances[at].untried * (margin or 1e-30) if at in self.untried else 0
        return max(untried, self.glides[at] + limit if self.glides.get(at) else 0.0)

    def beyond(self, watchlist: Watchlist, allowances: Allowances, share: float) -> list[int]:
        """The fresh features that pass this share of their limit, by either expectation."""
        is_beyond = watchlist.harm(self.residuals) > share * allowances.limits
        if not np.count_nonzero(is_beyond):
            return []
        return [int(at) for at in np.flatnonzero(is_beyond.any(axis=0) & self.fresh)]

    def alarming(self, watchlist: Watchlist, model: Model, allowed: Allowances) -> Iterator[int]:
        """The fresh features that neither their limit, the duty nor the season excuses."""
        for at in self.beyond(watchlist, allowed, 1.0):
            limit, season = allowed.limits[FROM_DUTY, at], allowed.seasons[FROM_DUTY, at]
            doubt = self.doubt(at, watchlist, model.margins[at], limit)
            if watchlist.harm(self.residuals[FROM_DUTY])[at] > max(limit, doubt, season):
                yield at


def compare(watchlist: Watchlist, known: Knowledge, reading: Reading) -> Comparison:
    row, model = watchlist.row(reading.features), known.model
    values, duty = row[: len(watchlist)], row.take(known.duty)
    fresh = values == values
    if reading.repeated:
        fresh &= [channel not in reading.repeated for channel in watchlist.channels]
    lags = known.lags_behind(reading.time, duty)
    found = Comparison(row, values, fresh, lags, np.full((2, len(values)), np.nan))
    _read_shapes(watchlist, known, reading, found)
    if math.isnan(sum(duty.tolist())):
        found.duty = "missing"
    if model is None:
        return found

    if found.duty == "missing":
        found.residuals[FROM_DUTY] = _whatever_the_duty(watchlist, model, values)
    else:
        expectation = from_duty(model, duty, lags)
        found.residuals[FROM_DUTY] = values - expectation.values
        found.leverage = expectation.leverage
        if not expectation.is_known:
            found.duty, found.residuals[FROM_DUTY, ~model.is_duty] = "new", np.nan
        if found.leverage > FAMILIAR_LEVERAGE and known.duty[0] < len(watchlist):
            _suspect_the_duty(watchlist, known, model, expectation.distance, found)
    _place_at_levels(watchlist, known, model.margins, reading.clock, found)
    residuals = found.residuals[FROM_DUTY]
    has_others = found.duty == "known" and len(values) > 1
    found.residuals[FROM_OTHERS] = from_others(model, residuals) if has_others else residuals
    return found


def _whatever_the_duty(watchlist: Watchlist, model: Model, values: Array) -> Array:
    """The residuals of those that are far off at every known duty, or calm at every one."""
    least = model.beyond_extremes(values)
    is_calm = watchlist.harm(values - model.extremes).max(axis=0) < model.margins / 2
    far = model.margins * np.where(watchlist.is_temperature, HOT_SHARE, 1.0)
    return np.where(is_calm | (watchlist.harm(least) > far), least, np.nan)


def _suspect_the_duty(
    watchlist: Watchlist, known: Knowledge, model: Model, distance: float, found: Comparison
) -> None:
    """A fault may move what was only guessed to be a load, as friction moves a motor's current.

    So a new duty excuses no more than its known effect on the feature, carried that far. A new
    speed excuses anything, because it may meet a resonance.
    """
    loads = [watchlist.tolerances[at] for at in known.duty if not watchlist.is_temperature[at]]
    if loads and all(load.is_speed for load in loads):
        return
    least = model.beyond_extremes(found.values)
    excused = CURVE_ALLOWANCE * np.ptp(model.extremes, axis=0) * (1 + distance)
    is_suspect = watchlist.harm(least) > excused + model.margins
    is_suspect &= (known.progress.phase == SETTLED) & ~model.is_duty
    found.suspects = np.flatnonzero(is_suspect).tolist()
    found.residuals[FROM_DUTY, is_suspect] = least[is_suspect]


def _read_shapes(
    watchlist: Watchlist, known: Knowledge, reading: Reading, found: Comparison
) -> None:
    if not watchlist.shapes:
        return
    found.kurtoses = {
        name: kurtosis
        for name in watchlist.shapes.values()
        if channel_of(name) not in reading.repeated and (kurtosis := reading.features.get(name))
    }
    ratios = ratios_to_usual(known.kurtoses, found.kurtoses)
    found.has_impacts = max(ratios.values(), default=0) > IMPACTS_RATIO
    found.knocks = [at for at, of in watchlist.shapes.items() if ratios.get(of, 0) > KNOCK_RATIO]


def _place_at_levels(
    watchlist: Watchlist, known: Knowledge, margins: Array, clock: float, found: Comparison
) -> None:
    untried: set[int] = set()
    if known.is_young:
        untried.update(np.flatnonzero(known.progress.phase == FIRST_WEEK).tolist())
    # A rig fails within hours, so a waveform has that benefit only where it shows no damage.
    for at in untried.intersection(watchlist.shapes):
        levels = known.levels.get(at)
        has_crept = levels is None or levels.creep > CREPT_MARGINS * margins[at]
        if has_crept or found.has_impacts or (levels and levels.had_impacts):
            untried.remove(at)
    found.untried = untried
    for at, levels in known.levels.items():
        if len(levels.levels) > 1 and not math.isnan(value := found.values.item(at)):
            level = levels.assign(value, margins.item(at)) or levels.nearest(
                value, both_ways=watchlist.tolerances[at].both_ways
            )
            found.residuals[FROM_DUTY, at] -= levels.offset(level)
            found.glides[at] = levels.glide(level, value, clock)
