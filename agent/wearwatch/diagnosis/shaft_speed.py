"""The shaft's true speed, from its lines in a spectrum, given a speed that is a few percent off."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wearwatch.features.spectrum import Spectrum

TOLERANCE = 0.045  # a motor's slip at part load, or a MEMS sensor's clock
FEWEST_TURNS = 12  # for the speed to be measured better than it is stated
HARMONICS = 10
HIGHEST_ANCHOR, MOST_ANCHORS = 4, 12  # the harmonics, and the tones, from which a comb is followed
FEWEST_HARMONICS = 3  # of a comb that lacks its first
TONE_HEIGHT = 3.5  # times the median amplitude around it, which noise passes once in 5,000 tries
LEAST_SUPPORT = math.log(2 * TONE_HEIGHT)
FLOOR_BINS = 48
SPREAD = 1.5  # a tone is within this many bins, over its height, of where it is measured
WANDER = 2e-4  # and a steady motor's speed moves by this share within a window
MAINS_HZ = (50.0, 60.0)
MAINS_TOLERANCE = 0.002


class Tone(NamedTuple):
    frequency_hz: float
    error_hz: float
    height: float  # over the amplitudes around it


def tones(spectrum: Spectrum, highest_hz: float) -> list[Tone]:
    """The peaks that stand clear of the noise, placed between bins by the Hann taper's shape."""
    count = max(int(highest_hz / spectrum.resolution_hz) // FLOOR_BINS + 1, 1) * FLOOR_BINS
    amplitudes = spectrum.amplitudes(count)
    if not (blocks := len(amplitudes) // FLOOR_BINS):
        return []
    rows = amplitudes[: blocks * FLOOR_BINS].reshape(blocks, FLOOR_BINS)
    heights = (rows / (np.sort(rows)[:, FLOOR_BINS // 2, None] + 1e-300)).ravel()
    found = []
    for at in (np.flatnonzero(heights[2:-1] > TONE_HEIGHT) + 2).tolist():
        below, top, above = amplitudes[at - 1 : at + 2].tolist()
        if below <= top > above:
            frequency_hz = (at + 2 * (above - below) / (below + 2 * top + above)) * (
                spectrum.resolution_hz
            )
            height = min(heights.item(at), 1e6)
            error_hz = SPREAD * spectrum.resolution_hz / height + WANDER * frequency_hz
            found.append(Tone(frequency_hz, error_hz, height))
    return found


def measured_shaft_hz(spectra: Iterable[Spectrum], stated_hz: float) -> float | None:
    """The speed near the stated one whose harmonics stand out most. None where there is none."""
    found = sorted(
        tone
        for spectrum in spectra
        if stated_hz >= FEWEST_TURNS * spectrum.resolution_hz
        for tone in tones(spectrum, HARMONICS * stated_hz)
    )
    anchors = [
        (tone, multiple)
        for tone in found
        if 1 <= (multiple := round(tone.frequency_hz / stated_hz)) <= HIGHEST_ANCHOR
        and abs(tone.frequency_hz / multiple / stated_hz - 1) < TOLERANCE
    ]
    anchors.sort(key=lambda anchor: -anchor[0].height / anchor[1])
    combs = (_follow(*anchor, found) for anchor in anchors[:MOST_ANCHORS])
    support, shaft_hz = max(combs, default=(0.0, 0.0))
    return shaft_hz if support >= LEAST_SUPPORT else None


def _follow(anchor: Tone, its_multiple: int, rising: list[Tone]) -> tuple[float, float]:
    """How much speaks for this tone as the shaft's, and the speed as all its harmonics have it.

    A harmonic counts only within the error so far, so a bearing's line near one cannot pull it.
    """
    shaft_hz, error_hz = anchor.frequency_hz / its_multiple, anchor.error_hz / its_multiple
    support, multiples = math.log(anchor.height) / math.sqrt(its_multiple), {its_multiple}
    for tone in rising:
        multiple = round(tone.frequency_hz / shaft_hz)
        if tone is anchor or not 1 <= multiple <= HARMONICS:
            continue
        apart_hz, own_hz = tone.frequency_hz / multiple - shaft_hz, tone.error_hz / multiple
        if abs(apart_hz) < (both_hz := math.hypot(error_hz, own_hz)):
            shaft_hz += apart_hz * (error_hz / both_hz) ** 2
            error_hz = max(error_hz * own_hz / both_hz, WANDER * shaft_hz)
            support += math.log(tone.height) / math.sqrt(multiple)
            multiples.add(multiple)
    # Harmonics 3, 6 and 9 alone may well be a bearing's, and 2, 4 and 6 those of the mains.
    if 1 not in multiples and (len(multiples) < FEWEST_HARMONICS or math.gcd(*multiples) > 1):
        return 0.0, shaft_hz
    # A two-pole motor turns just below the mains, so any other comb goes before its hum.
    is_hum = any(abs(shaft_hz / mains_hz - 1) < MAINS_TOLERANCE for mains_hz in MAINS_HZ)
    return min(support, LEAST_SUPPORT) if is_hum else support, shaft_hz
