"""Finds a bearing's knocks where its geometry is not known, and tells the part by their pattern."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wearwatch.core.findings import Fault
from wearwatch.core.window import Samples
from wearwatch.diagnosis.envelope import EnvelopeSpectrum
from wearwatch.diagnosis.families import (
    HARMONICS,
    LINE_SIGMAS,
    Defect,
    LineFamily,
    find_family,
    is_hump,
    lines_at,
)
from wearwatch.diagnosis.survey import Band, Survey
from wearwatch.features.machine import DefectOrders

LOWEST_ORDER, HIGHEST_ORDER = 2.3, 15.0  # the outer race of 6 elements, and the inner race of 26
COMMON_ORDERS = DefectOrders(bpfi=7.0)  # how fine and how far the envelope spectra must be
FEWEST_TURNS = 12  # for the sidebands to stand apart
LOWEST_INNER_ORDER = 4.1  # of 7 elements
CAGE_ORDERS = np.arange(0.35, 0.465, 0.005)
# Sidebands' depth, as a share of their lines': plainly there, and plainly not.
MODULATED, STEADY = 0.2, 0.1
NEAR_WHOLE = 0.003  # a rhythm this close to a multiple of the shaft's speed is the shaft's
UNMEASURED = 0.04  # and this close, where that speed is only stated


def families(band: Band, survey: Survey) -> Iterator[LineFamily]:
    """The band's deepest family of sharp lines, and of humps, at no multiple of the shaft."""
    if family := _deepest(band.sharp, survey):
        yield family
    if band.broad and (family := _deepest(band.broad, survey)) and is_hump(family, band.sharp):
        yield replace(family, is_broad=True)


def _deepest(spectrum: EnvelopeSpectrum, survey: Survey) -> LineFamily | None:
    per_order = survey.shaft_hz / spectrum.step_hz
    last = min(HIGHEST_ORDER * per_order, len(spectrum.depth) / 2 - 4)
    tried = np.arange(LOWEST_ORDER * per_order, last, 1 / HARMONICS)
    near = NEAR_WHOLE if survey.is_measured else UNMEASURED
    tried = tried[np.abs(tried - np.rint(tried / per_order) * per_order) > near * tried]
    if not len(tried):
        return None
    power = np.append(spectrum.depth**2 * (spectrum.sigmas > LINE_SIGMAS), 0)
    lines = power.take(np.rint(np.outer(tried, range(1, HARMONICS + 1))).astype(int), mode="clip")
    # By amplitude, since a carrier has harmonics where its sidebands have none.
    best = tried[(np.sqrt(lines).sum(axis=1) * (lines[:, 0] > 0)).argmax()]
    return find_family(spectrum, Defect("outer_race", "", best * spectrum.step_hz, None), 0.0)


def likely_fault(family: LineFamily, shaft_hz: float) -> Fault | None:
    """An inner race passes the load once a turn, a ball once a cage turn, and an outer race stays.

    None where the pattern fits more than one of them.
    """
    if family.is_broad:
        return "ball"
    if family.frequency_hz / shaft_hz < LOWEST_INNER_ORDER:
        return "outer_race"  # whatever its sidebands: unbalance loads it once a turn too
    by_shaft = float(_modulation(family, np.array([shaft_hz]))[0])
    by_cage = float(_modulation(family, CAGE_ORDERS * shaft_hz).max())
    if max(by_shaft, by_cage) < STEADY:
        return "outer_race"
    if max(by_shaft, by_cage) < MODULATED:
        return None
    return "inner_race" if by_shaft >= by_cage else "ball"


def as_fault(family: LineFamily, fault: Fault, shaft_hz: float) -> LineFamily:
    """The family with the sidebands that this fault gives it."""
    spacing_hz = shaft_hz if fault == "inner_race" else None
    if fault == "ball":
        cages_hz = CAGE_ORDERS * shaft_hz
        spacing_hz = float(cages_hz[_modulation(family, cages_hz).argmax()])
    return replace(family, defect=Defect(fault, "", family.frequency_hz, spacing_hz))


def _modulation(family: LineFamily, spacings_hz: Samples) -> Samples:
    """For each spacing, the depth of the first line's deeper pair of sidebands, over its own."""
    spectrum = family.spectrum
    depth = spectrum.depth * (spectrum.sigmas > LINE_SIGMAS)
    offsets_hz = spacings_hz[:, None, None] * np.array([[-1, 1], [-2, 2]])
    pairs = depth[lines_at(spectrum, family.frequency_hz + offsets_hz)].prod(axis=-1) ** 0.5
    carrier = spectrum.depth[lines_at(spectrum, np.array([family.frequency_hz]))]
    return np.asarray(pairs.max(axis=-1) / carrier)
