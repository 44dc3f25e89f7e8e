"""Looks in an envelope spectrum for a defect's family of lines: harmonics, and their sidebands."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearwatch.core.findings import Fault
from wearwatch.core.window import Samples
from wearwatch.diagnosis.envelope import POINTS_PER_LINE, EnvelopeSpectrum
from wearwatch.features.machine import DefectOrders

SLIP, MOST_SLIP = 0.02, 0.04  # how far the elements lag or lead the geometry: often, and at most
TOLERANCE = 0.05  # slip, and a speed or a sample clock that is 3% off
SMEAR = 0.01  # how far slip wanders within a window
HARMONICS = 4
FEWEST_CYCLES = 8  # of a defect in the window, for its lines to stand apart
LINE_SIGMAS = 3.0  # noise passes this once in 700 tries
# Noise passes this once in 10⁹ tries, and a window makes some 10³ of them.
FAMILY_SIGMAS = 6.0
MOST_SIGMAS = 6.0  # that one line adds, so that no line makes a family alone
SIDEBAND_DEPTH = 0.2  # of the line that it stands beside
_MULTIPLES = np.arange(1, HARMONICS + 1)


class Defect(NamedTuple):
    fault: Fault
    name: str  # of its frequency, as analysts know it
    frequency_hz: float
    modulation_hz: float | None  # how often the defect passes through the load zone

    @property
    def is_rare(self) -> bool:
        """Whether lines here seldom mean this fault: sound bearings and other faults have them."""
        return self.name in ("BSF", "FTF")


@dataclass(frozen=True, slots=True)
class LineFamily:
    """Lines at the multiples of one frequency, close to a defect's."""

    defect: Defect
    spectrum: EnvelopeSpectrum
    frequency_hz: float
    harmonics: int
    depth: float  # the harmonics' root sum of squares, as a share of the mean envelope
    prominence: float  # the strongest harmonic's amplitude, over the noise's
    sigmas: float  # and how far above the noise it stands
    is_broad: bool = False  # its lines are humps: the knocks come in short bursts

    @property
    def sidebands(self) -> int:
        """How many of the two lines to each side of the first two harmonics are there."""
        if not self.defect.modulation_hz:
            return 0
        spacing_hz = self.defect.modulation_hz * self.frequency_hz / self.defect.frequency_hz
        if spacing_hz < 2 * self.spectrum.resolution_hz:
            return 0
        carriers_hz = self.frequency_hz * _MULTIPLES[:2, None]
        beside = lines_at(self.spectrum, carriers_hz + spacing_hz * np.array([-2, -1, 1, 2]))
        least = SIDEBAND_DEPTH * self.spectrum.depth[lines_at(self.spectrum, carriers_hz)]
        found = (self.spectrum.sigmas[beside] > LINE_SIGMAS) & (self.spectrum.depth[beside] > least)
        return int(found.sum())


def defects(shaft_hz: float, orders: DefectOrders) -> list[Defect]:
    """The rhythm of each defect whose order is known. A ball's strikes one race, or both."""
    cage_hz = orders.ftf * shaft_hz if orders.ftf else None
    known: list[tuple[Fault, str, float | None, float | None]] = [
        ("outer_race", "BPFO", orders.bpfo, None),
        ("inner_race", "BPFI", orders.bpfi, shaft_hz),
        ("ball", "BSF", orders.bsf, cage_hz),
        ("ball", "2×BSF", orders.bsf and 2 * orders.bsf, cage_hz),
        ("cage", "FTF", orders.ftf, None),
    ]
    return [
        Defect(fault, name, order * shaft_hz, modulation_hz)
        for fault, name, order, modulation_hz in known
        if order
    ]


def highest_line_hz(known: Iterable[Defect]) -> float:
    """How far an envelope spectrum must reach, to hold every harmonic that is looked for."""
    return (HARMONICS + 0.2) * (1 + TOLERANCE) * max(defect.frequency_hz for defect in known)


def lines_at(spectrum: EnvelopeSpectrum, frequencies_hz: Samples) -> NDArray[np.intp]:
    """The index of the deepest line within half the resolution of each frequency."""
    near = np.rint(frequencies_hz / spectrum.step_hz).astype(int)[..., None] + (-1, 0, 1)
    near = near.clip(0, len(spectrum.depth) - 1)
    deepest = spectrum.depth[near].argmax(axis=-1)[..., None]
    return np.take_along_axis(near, deepest, axis=-1)[..., 0]


def find_family(spectrum: EnvelopeSpectrum, defect: Defect, tolerance: float) -> LineFamily | None:
    """The best family within the tolerance, unless noise could well have made it."""
    expected = defect.frequency_hz / spectrum.step_hz
    # A little further than the tolerance, or the flank of a line beyond it would pass for a line.
    reach = expected * tolerance
    low, high = expected - reach - POINTS_PER_LINE, expected + reach + POINTS_PER_LINE
    if 2 * high + 1 >= len(spectrum.sigmas):
        return None
    if spectrum.sigmas[round(low) : round(high) + 1].max() < LINE_SIGMAS:
        return None
    multiples = _MULTIPLES[: int((len(spectrum.sigmas) - 1) / high)]
    tried = np.arange(low, high, 1 / HARMONICS)
    places = np.rint(tried[:, None] * multiples).astype(int)
    sigmas = spectrum.sigmas[places]
    found = sigmas > LINE_SIGMAS
    scores = sigmas.clip(0, MOST_SIGMAS).cumsum(axis=1) / np.sqrt(multiples)
    credible = found[:, 0] & (found.sum(axis=1) > 1) & (scores.max(axis=1) > FAMILY_SIGMAS)
    if not credible.any():
        return None
    powers = (spectrum.depth[places] ** 2 * found).sum(axis=1) * credible
    best = np.flatnonzero(powers == powers.max())
    middle = best[len(best) // 2]
    if abs(tried[middle] - expected) > max(reach, 0.5):
        return None
    return LineFamily(
        defect=defect,
        spectrum=spectrum,
        frequency_hz=float(tried[middle]) * spectrum.step_hz,
        harmonics=int(found[middle].sum()),
        depth=_smeared_depth(spectrum, places[middle][found[middle]]),
        prominence=math.sqrt(spectrum.prominence[places[middle]].max()),
        sigmas=float(sigmas[middle].max()),
    )


def _smeared_depth(spectrum: EnvelopeSpectrum, places: NDArray[np.intp]) -> float:
    """The root sum of squares of lines, each with the power that slip has spread around it."""
    reach = max(round(SMEAR * places[0]), 1)
    around = (places[:, None] + np.arange(-reach, reach + 1)).clip(max=len(spectrum.depth) - 1)
    above_noise = spectrum.depth[around] ** 2 * (1 - 1 / spectrum.prominence[around].clip(1e-9))
    return math.sqrt(max(above_noise.sum(), 0) / POINTS_PER_LINE)


def is_hump(family: LineFamily, sharp: EnvelopeSpectrum) -> bool:
    """Whether a family of a coarse spectrum owes most of its first line to no one sharp line."""
    coarse = family.spectrum
    place = round(family.frequency_hz / coarse.step_hz)
    above_noise = coarse.depth[place] ** 2 * (1 - 1 / coarse.prominence[place])
    first, last = (round((place + side) * coarse.step_hz / sharp.step_hz) for side in (-1, 1))
    within = sharp.depth[first : last + 1] ** 2
    return bool(within.max() - np.median(within) < above_noise / 2)
