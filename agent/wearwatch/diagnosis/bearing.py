"""Names a rolling bearing's fault from one window, or says why it does not."""

from collections.abc import Iterable

from wearwatch.core.findings import Diagnosis
from wearwatch.core.quantities import describe_number
from wearwatch.core.window import Signal
from wearwatch.diagnosis.decoys import other_cause
from wearwatch.diagnosis.envelope import Demodulator, EnvelopeSpectrum
from wearwatch.diagnosis.families import (
    FEWEST_CYCLES,
    HARMONICS,
    Defect,
    Family,
    defects,
    find_family,
    highest_line_hz,
)
from wearwatch.features.machine import DefectOrders

# Sound bearings hum faintly at their defect frequencies too, so significance is not enough.
FEWEST_LINES = 3  # harmonics and sidebands: two lines can come from a few tones beating
LEAST_KURTOSIS = 2.4  # impacts raise the envelope's kurtosis above the 2 of noise
LEAST_DEPTH, LEAST_PROMINENCE = 0.2, 5.0
# A sound cage sways the load, and so the noise. At a rare defect only a plain knock counts.
RARE_DEPTH, RARE_PROMINENCE = 0.3, 8.0
FEWEST_SIDEBANDS = 2  # to tell apart two defects that have nearly the same frequency

NO_LINES = "no defect frequency stands out in the envelope spectrum"


def diagnose(signal: Signal, shaft_hz: float, orders: DefectOrders) -> Diagnosis:
    """The fault with its evidence. Where that is weak or fits something else, no fault."""
    if not shaft_hz > 0:
        return Diagnosis(reason="the shaft is not turning")
    known = defects(shaft_hz, orders)
    demodulator = Demodulator.of(signal, shaft_hz)
    if demodulator is None:
        return Diagnosis(reason="the window is too short, constant, or has gaps")
    resolved = [d for d in known if d.frequency_hz >= FEWEST_CYCLES * demodulator.bin_hz]
    if not resolved:
        needed_s = FEWEST_CYCLES / min(
            d.frequency_hz for d in [d for d in known if not d.is_rare] or known
        )
        return Diagnosis(reason=f"at this speed a window needs {describe_number(needed_s, 's')}")
    highest_hz = highest_line_hz(resolved)
    if 2 * max(defect.frequency_hz for defect in resolved) > demodulator.nyquist_hz:
        return Diagnosis(reason="the sample rate is too low for this bearing at this speed")
    bands = [demodulator.whitened_band(), *demodulator.impulsive_bands(highest_hz)]
    if not (bands := [band for band in bands if band.kurtosis >= LEAST_KURTOSIS]):
        return Diagnosis(reason="no band of the spectrum holds repeated impacts")
    named, reasons = [], []
    for band in bands:
        spectrum = demodulator.envelope_spectrum(band, highest_hz)
        outcome = _read(spectrum, resolved, demodulator, shaft_hz)
        if isinstance(outcome, Family):
            named.append(outcome)
        elif outcome:
            reasons.append(outcome)
    if not named:
        return Diagnosis(reason=reasons[0] if reasons else NO_LINES)
    best = max(named, key=lambda family: family.depth)
    return Diagnosis(
        fault=best.defect.fault,
        frequency_hz=round(best.frequency_hz, 2),
        harmonics=best.harmonics,
        sidebands=best.sidebands,
        prominence=round(best.prominence, 1),
        band_hz=(round(best.spectrum.band_hz[0], 1), round(best.spectrum.band_hz[1], 1)),
    )


def diagnose_channels(
    signals: Iterable[Signal], shaft_hz: float, orders: DefectOrders
) -> Diagnosis:
    """The clearest diagnosis among the channels that watch one bearing."""
    found = (diagnose(signal, shaft_hz, orders) for signal in signals)
    return max(found, key=lambda d: d.prominence or 0, default=Diagnosis(reason="no waveform"))


def _read(
    spectrum: EnvelopeSpectrum, candidates: list[Defect], demodulator: Demodulator, shaft_hz: float
) -> Family | str | None:
    """The family that one band shows, or why what it shows is not enough, or None for nothing."""
    families = [family for defect in candidates if (family := find_family(spectrum, defect))]
    families.sort(key=lambda family: (family.defect.is_rare, -family.depth))
    reason = None
    for family in families:
        line = f"the line at {describe_number(family.frequency_hz, 'Hz')}"
        if cause := other_cause(family, demodulator.bins, demodulator.bin_hz, shaft_hz):
            reason = reason or f"{line} is near {family.defect.name}, but is {cause}"
            continue
        reach_hz = spectrum.resolution_hz
        alike = [f for f in families if abs(f.frequency_hz - family.frequency_hz) < reach_hz]
        if (chosen := _tell_apart(alike)) is None:
            return f"{line} fits {' and '.join(f.defect.name for f in alike)} alike"
        if _is_clear(chosen):
            return chosen
        return f"{line} is near {chosen.defect.name}, but too faint to name a fault"
    return reason


def _tell_apart(alike: list[Family]) -> Family | None:
    """One of the defects that claim the same lines: the one whose sidebands are there."""
    if len(alike) == 1:
        return alike[0]
    *_, second, first = sorted(alike, key=lambda family: family.sidebands)
    if first.sidebands >= second.sidebands + FEWEST_SIDEBANDS:
        return first
    nearest = min(alike, key=lambda f: abs(f.frequency_hz / f.defect.frequency_hz - 1))
    return nearest if not first.sidebands and not nearest.defect.modulation_hz else None


def _is_clear(family: Family) -> bool:
    if family.defect.is_rare:
        return (
            family.harmonics == HARMONICS
            and family.depth >= RARE_DEPTH
            and family.prominence >= RARE_PROMINENCE
        )
    return (
        family.harmonics + family.sidebands >= FEWEST_LINES
        and family.depth >= LEAST_DEPTH
        and family.prominence >= LEAST_PROMINENCE
    )
