"""Unbalance, misalignment and looseness, by which orders grew against the machine's own past."""

import math
from typing import NamedTuple

import msgspec
import numpy as np

from wearwatch.core.findings import ShaftFault
from wearwatch.core.window import Samples
from wearwatch.diagnosis.packed import Packed
from wearwatch.diagnosis.shaft_speed import FEWEST_TURNS, measured_shaft_hz
from wearwatch.features.spectrum import Spectrum

ORDERS = np.arange(1, 17) / 2
ONCE, TWICE = 1, 3  # the places of 1× and 2× among them
LEVEL_STEP = 0.03
LOOKS_TO_LEARN = 8  # at each speed
SAME_SPEED, MOST_SPEEDS = 0.04, 24  # a resonance makes another speed another machine
GROWN = 2.0  # times the healthy amplitude
ABOVE_NOISE = 4.0  # times the median amplitude among the orders
LEAST_SHARE = 0.5  # of the healthy orders' velocity, that those which grew must add together
LOOSE_LINES = 4  # halves, and harmonics from the fourth
MISALIGNED = 0.5  # what 2× gained, over what 1× did
MOST_LISTED = 4


class ShaftFinding(NamedTuple):
    fault: ShaftFault | None = None
    evidence: str | None = None


class HealthyOrders(msgspec.Struct, array_like=True):
    shaft_hz: float
    looks: int = 0
    amplitudes: Packed = Packed()  # at the ORDERS, then that of the noise between them


def judge_shaft(
    known: list[HealthyOrders], spectrum: Spectrum, shaft_hz: float, is_acceleration: bool
) -> ShaftFinding | None:
    """What this window shows. None where it is too short, or its speed is still being learned."""
    if shaft_hz < FEWEST_TURNS * spectrum.resolution_hz or 3 * shaft_hz > spectrum.highest_hz:
        return None
    amplitudes = _amplitudes(spectrum, measured_shaft_hz([spectrum], shaft_hz) or shaft_hz)
    healthy = _at_speed(known, shaft_hz)
    if healthy.looks < LOOKS_TO_LEARN:
        healthy.looks += 1
        healthy.amplitudes = healthy.amplitudes.towards(amplitudes, 1 / healthy.looks, LEVEL_STEP)
        return None
    return _finding(amplitudes, healthy.amplitudes.values, is_acceleration)


def _at_speed(known: list[HealthyOrders], shaft_hz: float) -> HealthyOrders:
    nearest = min(known, key=lambda one: abs(math.log(one.shaft_hz / shaft_hz)), default=None)
    if nearest and abs(math.log(nearest.shaft_hz / shaft_hz)) <= SAME_SPEED:
        return nearest
    if len(known) == MOST_SPEEDS:
        known.remove(min(known, key=lambda one: one.looks))
    known.append(HealthyOrders(shaft_hz))
    return known[-1]


def _amplitudes(spectrum: Spectrum, shaft_hz: float) -> Samples:
    places = np.rint(ORDERS * shaft_hz / spectrum.resolution_hz).astype(np.intp)
    lines = spectrum.amplitudes(places.item(-1) + 2)
    lobes = np.append(lines, 0).take(places[:, None] + (-1, 0, 1), mode="clip")
    noise = np.sort(lines)[len(lines) // 2]
    return np.append(np.linalg.norm(lobes, axis=1) / math.sqrt(1.5), noise)


def _finding(now: Samples, healthy: Samples, is_acceleration: bool) -> ShaftFinding:
    # Where the noise grew too, that much is the load or the sensor, and not the shaft.
    expected = healthy[:-1] * max(now[-1] / healthy[-1], 1)
    amplitudes = now[:-1]
    grew = (amplitudes > GROWN * expected) & (amplitudes > ABOVE_NOISE * now[-1])
    gained = (amplitudes - expected) * grew
    to_velocity = 1 / np.maximum(ORDERS, 1) if is_acceleration else 1
    if np.linalg.norm(gained * to_velocity) <= LEAST_SHARE * np.linalg.norm(expected * to_velocity):
        return ShaftFinding()
    fault: ShaftFault
    if np.count_nonzero(grew[(ORDERS % 1 > 0) | (ORDERS >= 4)]) >= LOOSE_LINES:
        fault = "looseness"
    elif gained[TWICE] > MISALIGNED * max(amplitudes[ONCE] - expected[ONCE], 0):
        fault = "misalignment"
    elif grew[ONCE] and gained.argmax() == ONCE:
        fault = "unbalance"
    else:
        return ShaftFinding()
    orders = [f"{order:g}×" for order in ORDERS[grew]]
    if len(orders) > MOST_LISTED:
        return ShaftFinding(fault, f"{len(orders)} orders from {orders[0]} to {orders[-1]} grew")
    times = amplitudes[grew] / healthy[:-1][grew]
    each = (f"{order} is {many:.1f} times" for order, many in zip(orders, times, strict=True))
    return ShaftFinding(fault, f"{' and '.join(each)} its healthy level")
