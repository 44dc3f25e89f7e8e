"""A window's amplitude and envelope spectra, at a size fit for plotting."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from wearwatch.core.window import Samples, Signal
from wearwatch.diagnosis.envelope import LINES_PER_ORDER, Demodulator
from wearwatch.diagnosis.families import defects, highest_line_hz
from wearwatch.features.machine import DefectOrders
from wearwatch.features.spectrum import Spectrum

MOST_POINTS = 1000
ORDERS_SHOWN = 30  # of the shaft, where the bearing is not known
HIGHEST_HZ = 1000.0  # where the speed is not known either


@dataclass(frozen=True, slots=True)
class PlottedSpectrum:
    """Peak amplitudes in the signal's unit. Empty where the window gives no spectrum."""

    frequencies_hz: list[float] = field(default_factory=list)
    amplitudes: list[float] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Spectra:
    unit: str
    amplitude: PlottedSpectrum
    envelope: PlottedSpectrum
    band_hz: tuple[float, float] | None  # whose envelope it is
    lines_hz: dict[str, float]  # the shaft's and the defects' frequencies, by name


def spectra(signal: Signal, shaft_hz: float | None, orders: DefectOrders | None) -> Spectra:
    """The envelope is that of the band with the highest spectral kurtosis."""
    lines_hz, highest_hz = {}, HIGHEST_HZ
    if shaft_hz:
        lines_hz["1×"], highest_hz = shaft_hz, ORDERS_SHOWN * shaft_hz
    if shaft_hz and orders:
        known = defects(shaft_hz, orders)
        lines_hz |= {defect.name: defect.frequency_hz for defect in known}
        highest_hz = highest_line_hz(known)
    amplitude, envelope, band_hz = PlottedSpectrum(), PlottedSpectrum(), None
    if spectrum := Spectrum.of(signal):
        amplitude = _plotted(spectrum.amplitudes(), spectrum.resolution_hz)
    if demodulator := Demodulator.of(signal):
        _, band = demodulator.most_impulsive_band(highest_hz)
        merged = demodulator.lines_in((shaft_hz or 0) / LINES_PER_ORDER)
        (found,) = demodulator.envelopes(band, highest_hz).spectra(merged)
        envelope = _plotted(found.depth * np.float64(found.mean), found.step_hz)
        band_hz = found.band_hz
    return Spectra(signal.unit or "", amplitude, envelope, band_hz, lines_hz)


def _plotted(amplitudes: Samples, step_hz: float) -> PlottedSpectrum:
    """The highest of each run of lines, at its own frequency, so that no peak is lost or moved.

    The runs grow with frequency: the shaft's and the defects' lines lie close together, low down.
    """
    edges = np.unique(np.linspace(0, 1, MOST_POINTS + 1) ** 2 * len(amplitudes) // 1).astype(int)
    kept = np.array([start + amplitudes[start:end].argmax() for start, end in pairwise(edges)])
    return PlottedSpectrum((kept * step_hz).tolist(), amplitudes[kept].tolist())
