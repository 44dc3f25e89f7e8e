"""Other things that put lines near a defect's frequency: the shaft, the mains, and other faults."""

import math

import numpy as np

from wearwatch.diagnosis.envelope import POINTS_PER_LINE, Bands
from wearwatch.diagnosis.families import HARMONICS, SLIP, LineFamily, lines_at
from wearwatch.diagnosis.shaft_speed import MAINS_HZ, tones
from wearwatch.diagnosis.survey import Survey
from wearwatch.features.spectrum import Spectrum

MAINS_MULTIPLES = (1, 2, 6)  # hum, magnetic pull, and a three-phase rectifier
CLOCK_TOLERANCE = 0.032  # the mains has no slip
FEWEST_HUM_CYCLES = 20  # for its frequency to be measured better than it is known
# Lines closer than this share of their frequency, or of the resolution, are one line.
LOCKED, LOCKED_RESOLUTION = 0.003, 0.1
MOST_TEETH = 40  # of a comb of lines, up to the family's first
COMB_SHARE = 0.7  # of those teeth must be there
# The depths of other lines, in multiples of the family's.
COMB_DEPTH = MIRROR_DEPTH = 0.5
NEIGHBOUR_DEPTH, SHAFT_DEPTH = 1.5, 5.0
DROWNING_DEPTH = 10.0
KNOCK_DEPTH = 0.5  # of the envelope itself: gears sway it less
MOST_VANES = 12
RIVALS = 6  # the deepest points beside a line, whose harmonics are weighed against its own


def other_cause(family: LineFamily, survey: Survey) -> str | None:
    """What else explains the family's lines, as the end of a sentence."""
    if not family.is_broad:  # the shaft's and the mains' lines are sharp
        if _follows_the_shaft(family, survey):
            return "a multiple of the shaft speed"
        for line_hz, is_measured in mains_lines_hz(survey.demodulator.spectrum, survey.shaft_hz):
            if _is_locked(family, line_hz, 2, is_measured):
                return "a multiple of the mains frequency"
    if _is_in_a_comb(family):
        return "a harmonic of a slower rhythm"
    if _is_overshadowed(family, survey.shaft_hz):
        return "weaker than an unexplained line beside it"
    if not survey.is_plain and _is_drowned(family, survey):
        return "faint beside knocks that follow the shaft"
    return None


def mains_lines_hz(spectrum: Spectrum, shaft_hz: float | None) -> list[tuple[float, bool]]:
    """Where the mains puts envelope lines, and whether its hum showed that by the sample clock."""
    is_long = min(MAINS_HZ) >= FEWEST_HUM_CYCLES * spectrum.resolution_hz
    found = tones(spectrum, 2 * max(MAINS_HZ)) if is_long else []
    if shaft_hz:  # a motor's own harmonics lie just below the mains
        found = [t for t in found if abs(math.remainder(t.frequency_hz, shaft_hz)) > 2 * t.error_hz]
    lines = []
    for mains_hz in MAINS_HZ:
        hum = [
            t.frequency_hz for t in found if abs(t.frequency_hz / mains_hz - 1) < CLOCK_TOLERANCE
        ]
        for at_hz, is_measured in [(mains_hz, False), *((at_hz, True) for at_hz in hum)]:
            lines += [(multiple * at_hz, is_measured) for multiple in MAINS_MULTIPLES]
    return lines


def _follows_the_shaft(family: LineFamily, survey: Survey) -> bool:
    multiple = round(family.frequency_hz / survey.shaft_hz)
    line_hz = multiple * survey.shaft_hz
    if not survey.is_notched:
        return _is_locked(family, line_hz, multiple, survey.is_measured)
    if abs(family.frequency_hz - line_hz) > SLIP * line_hz:
        return False
    # What a notch leaves of a wavering shaft line lies on both of its sides.
    spectrum, multiples = family.spectrum, np.arange(1, HARMONICS + 1)
    own, mirrored = (
        np.linalg.norm(spectrum.depth.take(np.rint(places).astype(int), mode="clip"))
        for places in np.outer([family.frequency_hz, 2 * line_hz - family.frequency_hz], multiples)
        / spectrum.step_hz
    )
    return bool(mirrored > MIRROR_DEPTH * own)


def _is_locked(family: LineFamily, line_hz: float, multiple: int, is_measured: bool) -> bool:
    apart_hz = abs(family.frequency_hz - line_hz)
    if not is_measured and abs(family.frequency_hz - family.defect.frequency_hz) < apart_hz:
        return False
    return apart_hz < max(
        LOCKED * family.frequency_hz, LOCKED_RESOLUTION * family.spectrum.resolution_hz * multiple
    )


def _is_in_a_comb(family: LineFamily) -> bool:
    """Whether the lines between the harmonics, at some even spacing, are about as deep."""
    spectrum = family.spectrum
    place = family.frequency_hz / spectrum.step_hz
    above_noise = spectrum.depth**2 * (1 - 1 / spectrum.prominence.clip(1))
    is_deep = above_noise > COMB_DEPTH**2 * above_noise[round(place)]
    most = min(MOST_TEETH, int(family.frequency_hz / spectrum.resolution_hz / 2))
    for teeth in range(2, most + 1):
        between = [round(tooth * place / teeth) for tooth in (*range(1, teeth), teeth + 1)]
        if np.count_nonzero(is_deep[between]) > COMB_SHARE * teeth:
            return True
    return False


def _is_overshadowed(family: LineFamily, shaft_hz: float) -> bool:
    """Whether the first harmonic could be a mere sideband, of a line that is not the shaft's."""
    spectrum, is_cage = family.spectrum, family.defect.fault == "cage"
    place = round(family.frequency_hz / spectrum.step_hz)
    # Whatever the cage modulates leaves lines at the cage's frequency, however far above it lies.
    around = np.arange(place * 2 // 3, len(spectrum.depth) if is_cage else place * 7 // 4)
    orders = around * spectrum.step_hz / shaft_hz
    free = np.abs(orders - orders.round()) > spectrum.resolution_hz / shaft_hz + LOCKED * orders
    excess = spectrum.depth[around] / np.where(free, NEIGHBOUR_DEPTH, SHAFT_DEPTH)
    if is_cage:
        return bool(excess.max() > spectrum.depth[place])
    # A sideband may outgrow its carrier, but not the carrier with its harmonics.
    rivals = np.where(np.abs(around - place) > POINTS_PER_LINE, excess, 0).argsort()[-RIVALS:]
    lines_hz = np.outer([place, *around[rivals]], range(1, HARMONICS + 1)) * spectrum.step_hz
    depths = np.linalg.norm(spectrum.depth[lines_at(spectrum, lines_hz)], axis=1)
    return bool(
        (depths[1:] > np.where(free[rivals], NEIGHBOUR_DEPTH, SHAFT_DEPTH) * depths[0]).any()
    )


def _is_drowned(family: LineFamily, survey: Survey) -> bool:
    """Whether whitening made the family, from the aliases of far stronger knocks of the shaft's."""
    demodulator, whitened = survey.demodulator, family.spectrum
    first, last = (round(edge_hz / demodulator.bin_hz) for edge_hz in whitened.band_hz)
    band = Bands([first], demodulator.bins[None, first : last + 1])
    envelopes = demodulator.envelopes(band, len(whitened.depth) * whitened.step_hz)
    (plain,) = envelopes.spectra(demodulator.lines_in(1.01 * whitened.resolution_hz))
    own, shafts = (
        plain.depth[lines_at(plain, at_hz * np.arange(1.0, count + 1))].max()
        for at_hz, count in ((family.frequency_hz, HARMONICS), (survey.shaft_hz, MOST_VANES))
    )
    return bool(shafts > max(KNOCK_DEPTH, DROWNING_DEPTH * own))
