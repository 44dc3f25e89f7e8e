"""One window made ready for naming a fault: its true speed, and every band's envelope spectrum."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from wearwatch.diagnosis.envelope import (
    LINES_PER_ORDER,
    Bands,
    Demodulator,
    EnvelopeSpectrum,
)
from wearwatch.diagnosis.shaft_speed import measured_shaft_hz
from wearwatch.features.spectrum import Bins

NARROWEST = 1.5  # times the highest line looked for: a narrower band holds tones, not knocks
LEAST_KURTOSIS = 2.4  # impacts raise the envelope's kurtosis above the 2 of noise
NOTCH_TURNS = 100  # in a shorter window, a notch would take a defect's line with the shaft's
BROAD_LINES_PER_ORDER = 10
FEWEST_MERGED = 6  # lines in a broad one, for a hump to be told from a sharp line


class Band(NamedTuple):
    sharp: EnvelopeSpectrum
    broad: EnvelopeSpectrum | None  # at a coarse resolution, where the window is long enough


@dataclass(frozen=True, slots=True)
class Survey:
    demodulator: Demodulator
    whitened: Bins
    shaft_hz: float
    is_measured: bool  # the speed is exact by the sample clock, and not merely stated
    highest_hz: float  # of the lines looked for
    is_plain: bool = False  # its bands are as recorded, and not whitened

    @classmethod
    def of(
        cls, demodulator: Demodulator, stated_hz: float, highest_order: float, is_exact: bool
    ) -> "Survey":
        whitened = demodulator.whitened()
        measured_hz: float | None = stated_hz
        if not is_exact:
            spectra = demodulator.spectrum, demodulator.broad_envelope(whitened)
            measured_hz = measured_shaft_hz(spectra, stated_hz)
        shaft_hz = measured_hz or stated_hz
        return cls(demodulator, whitened, shaft_hz, bool(measured_hz), highest_order * shaft_hz)

    @property
    def is_notched(self) -> bool:
        """Whether the shaft's own lines are taken out of the spectra."""
        return self.is_measured and self.shaft_hz >= NOTCH_TURNS * self.demodulator.bin_hz

    def bands(self) -> Iterator[Band]:
        """Every whitened band; or the plain one of highest kurtosis, if it holds impacts."""
        demodulator, narrowest_hz = self.demodulator, NARROWEST * self.highest_hz
        if not self.is_plain:
            for of_one_width in demodulator.bank(self.whitened, narrowest_hz):
                yield from self._demodulated(of_one_width)
            return
        kurtosis, band = demodulator.most_impulsive_band(narrowest_hz)
        if kurtosis >= LEAST_KURTOSIS:
            yield from self._demodulated(band)

    def _demodulated(self, bands: Bands) -> Iterator[Band]:
        envelopes = self.demodulator.envelopes(bands, self.highest_hz)
        if self.is_notched:
            envelopes = envelopes.without_harmonics(self.shaft_hz)
        sharp = envelopes.spectra(self.demodulator.lines_in(self.shaft_hz / LINES_PER_ORDER))
        broad_lines = self.demodulator.lines_in(self.shaft_hz / BROAD_LINES_PER_ORDER)
        if self.is_measured and broad_lines >= FEWEST_MERGED:
            return map(Band, sharp, envelopes.spectra(broad_lines))
        return (Band(spectrum, None) for spectrum in sharp)
