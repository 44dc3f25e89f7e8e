"""Other things that put lines near a defect's frequency: the shaft, the mains, and other faults."""

from typing import NamedTuple

import numpy as np

from wearwatch.diagnosis.families import TOLERANCE, Family
from wearwatch.features.spectrum import Bins

MAINS_HZ = (50.0, 60.0)
MAINS_MULTIPLES = (1, 2, 6)  # hum, magnetic pull, and a three-phase rectifier
CLOCK_TOLERANCE = 0.032  # the mains has no slip
FEWEST_TONE_CYCLES = 20  # for a tone's frequency to be measured better than it is stated
TONE_HEIGHT = 5.0  # times the median amplitude around it
# Lines closer than this share of their frequency, or of the resolution, are one line.
LOCKED, LOCKED_RESOLUTION = 0.003, 0.1
MOST_TEETH = 40  # of a comb of lines, up to the family's first
COMB_SHARE = 0.7  # of those teeth must be there
# The depths of other lines, in multiples of the family's first.
COMB_DEPTH = 0.5
NEIGHBOUR_DEPTH, SHAFT_DEPTH = 1.5, 5.0


class Tone(NamedTuple):
    frequency_hz: float
    measured: bool


def _true_tone(bins: Bins, bin_hz: float, stated_hz: float, tolerance: float) -> Tone:
    """A tone's frequency by the sample clock, where it stands clear in the spectrum."""
    stated = stated_hz / bin_hz
    if FEWEST_TONE_CYCLES <= stated < len(bins) / 2:
        first = round(stated * (1 - tolerance))
        peak = first + int(np.abs(bins[first : round(stated * (1 + tolerance)) + 1]).argmax())
        below, top, above = bins[peak - 1 : peak + 2].tolist()
        floor = np.median(np.abs(bins[round(stated / 2) : round(stated * 3 / 2)]))
        if abs(top) > max(TONE_HEIGHT * floor, abs(below), abs(above)):
            shift = ((below - above) / (2 * top - below - above)).real  # Jacobsen's estimator
            return Tone((peak + shift) * bin_hz, True)
    return Tone(stated_hz, False)


def other_cause(family: Family, bins: Bins, bin_hz: float, shaft_hz: float) -> str | None:
    """What else explains the family's lines, as the end of a sentence."""
    shaft = _true_tone(bins, bin_hz, shaft_hz, TOLERANCE)
    if _is_locked(family, shaft, round(family.frequency_hz / shaft.frequency_hz)):
        return "a multiple of the shaft speed"
    for mains_hz in MAINS_HZ:
        multiple = round(family.frequency_hz / mains_hz)
        if multiple in MAINS_MULTIPLES and _is_locked(
            family, _true_tone(bins, bin_hz, mains_hz, CLOCK_TOLERANCE), multiple
        ):
            return "a multiple of the mains frequency"
    if _is_in_a_comb(family):
        return "a harmonic of a slower rhythm"
    if _is_overshadowed(family, shaft.frequency_hz):
        return "weaker than an unexplained line beside it"
    return None


def _is_locked(family: Family, tone: Tone, multiple: int) -> bool:
    apart_hz = abs(family.frequency_hz - multiple * tone.frequency_hz)
    if not tone.measured and abs(family.frequency_hz - family.defect.frequency_hz) < apart_hz:
        return False
    return apart_hz < max(
        LOCKED * family.frequency_hz, LOCKED_RESOLUTION * family.spectrum.resolution_hz * multiple
    )


def _is_in_a_comb(family: Family) -> bool:
    """Whether the lines between the harmonics, at some even spacing, are about as deep."""
    spectrum = family.spectrum
    place = family.frequency_hz / spectrum.step_hz
    least = COMB_DEPTH * spectrum.depth[round(place)]
    most = min(MOST_TEETH, int(family.frequency_hz / spectrum.resolution_hz / 2))
    for teeth in range(2, most + 1):
        between = np.array([*range(1, teeth), teeth + 1]) * place / teeth
        if (spectrum.depth[np.rint(between).astype(int)] > least).mean() > COMB_SHARE:
            return True
    return False


def _is_overshadowed(family: Family, shaft_hz: float) -> bool:
    """Whether the first harmonic could be a mere sideband, of a line that is not the shaft's."""
    spectrum = family.spectrum
    place = round(family.frequency_hz / spectrum.step_hz)
    # Whatever the cage modulates leaves lines at the cage's frequency, however far above it lies.
    end = len(spectrum.depth) if family.defect.fault == "cage" else place * 7 // 4
    around = np.arange(place * 2 // 3, end)
    orders = around * spectrum.step_hz / shaft_hz
    free = np.abs(orders - orders.round()) > spectrum.resolution_hz / shaft_hz + LOCKED * orders
    deepest = np.where(free, NEIGHBOUR_DEPTH, SHAFT_DEPTH) * spectrum.depth[place]
    return bool((spectrum.depth[around] > deepest).any())
