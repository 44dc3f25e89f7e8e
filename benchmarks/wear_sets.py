"""Sets of units that wore out: measured ones, and simulated ones of many shapes.

`wear/` holds sets.json, which gives each set's `fails_at`, and for each a CSV of unit,age,value
that ends at the unit's first lasting reading beyond that level.
"""

import csv
import hashlib
import json
from typing import NamedTuple

import numpy as np

from tests.support import wear
from tests.support.recordings import recording
from wearwatch.forecast.base import KnownLife


class Unit(NamedTuple):
    name: str
    ages: np.ndarray  # the last is the failure, and its value is the failure level
    values: np.ndarray
    onset: float = 0.0  # the age at which wear began, where that is known

    @property
    def life(self):
        return self.ages[-1]

    def rows_at(self, shares):
        """The rows at these shares of the time from onset to failure."""
        ages = self.onset + np.multiply(shares, self.life - self.onset)
        return np.searchsorted(self.ages, ages, "right") - 1

    def known(self):
        return KnownLife(self.ages.tolist(), self.values.tolist(), True)


class WearSet(NamedTuple):
    name: str
    fails_at: float
    units: list[Unit]  # in an order that owes nothing to their lives

    def split(self, known, draw):
        """The draw-th group of `known` units, and the others."""
        start = draw * known % len(self.units)
        order = self.units[start:] + self.units[:start]
        return order[:known], order[known:]


def measured_sets(find=recording):
    folder, sets = find("wear"), []
    for name, facts in json.loads((folder / "sets.json").read_text()).items():
        rows = {}
        with (folder / f"{name}.csv").open(newline="") as file:
            for row in csv.DictReader(file):
                rows.setdefault(row["unit"], []).append((float(row["age"]), float(row["value"])))
        order = sorted(rows, key=lambda unit: hashlib.sha256(unit.encode()).hexdigest())
        units = [_ended(unit, *np.array(rows[unit]).T, facts["fails_at"]) for unit in order]
        sets.append(WearSet(name, facts["fails_at"], units))
    return sets


def _ended(name, ages, values, level):
    """With the last reading moved back to where the level was crossed."""
    before, after = values[-2:] - level
    share = before / (before - after) if before * after < 0 else 1.0
    end = ages[-2] + share * (ages[-1] - ages[-2])
    return Unit(name, np.append(ages[:-1], end), np.append(values[:-1], level))


def _crossing(values, level, side):
    """The number of readings up to the first of two beyond the level, if that is eight or more."""
    beyond = np.append((values - level) * side >= 0, True)
    rows = np.flatnonzero(beyond[:-1] & beyond[1:])
    return rows[0] + 1 if len(rows) and rows[0] >= 7 else None


def with_nearer_level(wear_set, share, readings=None):
    """The same units, failing at a share of the way, and thinned to about so many readings."""
    new = np.median([unit.values[0] for unit in wear_set.units])
    level, units = new + share * (wear_set.fails_at - new), []
    for unit in wear_set.units[:14]:
        every = max(len(unit.ages) // readings, 1) if readings else 1
        ages, values = unit.ages[::every], unit.values[::every]
        if rows := _crossing(values, level, np.sign(level - new)):
            units.append(_ended(unit.name, ages[:rows], values[:rows], level))
    return WearSet(wear_set.name, level, units)


def _runaway(share, growth):
    return np.expm1(growth * share) / np.expm1(growth)


def _paris(share, reach, power):
    return ((1 - np.minimum(reach * share, 0.995)) ** -power - 1) / ((1 - reach) ** -power - 1)


def _s_curve(share, middle, steepness):
    first, last, curve = (1 / (1 + np.exp(steepness * (middle - x))) for x in (0, 1, share))
    return (curve - first) / (last - first)


# Each is progress by share of life, with the range of each of its parameters.
SHAPES = {
    "straight": (lambda u: u,),
    "slowing": (lambda u, power: u**power, (0.4, 0.95)),
    "power law": (lambda u, power: u**power, (1.1, 3)),
    "runaway": (_runaway, (1, 6)),
    "crack": (_paris, (0.5, 0.95), (0.5, 2)),
    "knee": (
        lambda u, s, k, p: s * u**p + (1 - s) * _runaway(u, k),
        *((0.2, 0.8), (4, 12), (0.6, 1.1)),
    ),
    "bedding in": (
        lambda u, s, k, t: s * _runaway(u, -k) + (1 - s) * (t * u + (1 - t) * _runaway(u, 6)),
        *((0.15, 0.45), (6, 25), (0.3, 1)),
    ),
    "late onset": (lambda u, s, p: (np.maximum(u - s, 0) / (1 - s)) ** p, (0.15, 0.7), (0.9, 2.2)),
    "saturating": (_runaway, (-1.8, -0.3)),
    "S-curve": (_s_curve, (0.5, 1), (3, 7)),
}  # fmt: skip


def simulated_set(rng, shape, units, clean=False):
    """Units that differ in life, shape and start. Unless clean, pace and readings both wander."""
    curve, *ranges = SHAPES[shape]
    usual, readings = rng.uniform(size=len(ranges)), (40 if clean else 14) * 25 ** rng.uniform()
    noise, offset = 0.002 * 25 ** rng.uniform(), rng.choice([0, 0.03, 0.1])
    unsteady, wander = (
        (0, 0) if clean else (rng.uniform(0, 0.55), rng.choice([0, 0.005, 0.015, 0.03]))
    )
    life_spread, shape_spread, found = rng.uniform(0.08, 0.5), rng.uniform(0.03, 0.25), []
    while len(found) < units:
        length = max(int(readings * rng.lognormal(0, life_spread)), 9)
        memories = length * np.array([rng.choice([0.03, 0.15, 0.4]), 0.05])
        pace, drift = (wear.correlated(rng, 3 * length, np.exp(-1 / x)) for x in memories)
        spent = np.cumsum(np.exp(unsteady * pace)) / length
        own = (usual + shape_spread * rng.normal(size=len(ranges))).clip(0, 1)
        parameters = [low + (high - low) * x for (low, high), x in zip(ranges, own, strict=True)]
        start = offset * rng.normal()
        trend = start + (1 - start) * curve(np.minimum(spent - spent[0], 1.3), *parameters)
        values = trend + wander * drift + noise * rng.normal(size=len(trend))
        if rows := _crossing(trend if clean else values, 1, 1):
            values[rows - 1] = max(values[rows - 1], 1)
            found.append(_ended(str(len(found)), np.arange(1.0, rows + 1), values[:rows], 1.0))
    return WearSet(shape, 1.0, found)


def simulated_sets(seed, each, units, clean=False, shapes=SHAPES):
    rng = np.random.default_rng(seed)
    return [simulated_set(rng, shape, units, clean) for shape in shapes for _ in range(each)]


# Progress by share of the time from onset to failure.
LATE_SHAPES = {
    "straight": SHAPES["straight"],
    "power law": SHAPES["power law"],
    "runaway": (_runaway, (1, 5)),
    "crack": (_paris, (0.5, 0.85), (0.5, 1.5)),
}
# Of each: the wander of the readings over their white noise, and that of the log of the pace.
LATE_NOISES = {"white": (0, 0), "wandering": (1.5, 0), "wandering, uneven pace": (1, 0.3)}


def late_unit(rng, name, shape, noise, most_readings=1500):
    """Level for 30 to 95% of its life, and then wearing. Its noise may grow with its level."""
    (curve, *ranges), (wander, unsteady) = LATE_SHAPES[shape], LATE_NOISES[noise]
    wearing, healthy_share = int(40 * (most_readings / 40) ** rng.uniform()), rng.uniform(0.3, 0.95)
    healthy = int(wearing * healthy_share / (1 - healthy_share))
    pace = np.exp(unsteady * wear.correlated(rng, wearing, np.exp(-8 / wearing)))
    spent = np.append(np.zeros(healthy), np.cumsum(pace) / pace.sum())
    trend = curve(spent, *(rng.uniform(*limits) for limits in ranges))
    memory = wearing * 0.01 * 10 ** rng.uniform()
    errors = wander * wear.correlated(rng, len(trend), np.exp(-1 / memory))
    errors += rng.normal(size=len(trend))
    values = trend + 0.003 * 6 ** rng.uniform() * (1 + rng.choice([0, 4]) * trend) * errors
    return Unit(name, np.arange(1.0, len(trend) + 1), np.append(values[:-1], 1), healthy)


def late_sets(seed, units):
    rng = np.random.default_rng(seed)
    return [
        WearSet(f"{x}; {y}", 1.0, [late_unit(rng, str(n), x, y) for n in range(units)])
        for y in LATE_NOISES
        for x in LATE_SHAPES
    ]
