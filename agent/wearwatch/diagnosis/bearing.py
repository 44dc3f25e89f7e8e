"""Names a rolling bearing's fault from one window, or says why it does not."""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from wearwatch.core.findings import Diagnosis, Fault
from wearwatch.core.quantities import describe_number
from wearwatch.core.window import Signal
from wearwatch.diagnosis import no_geometry
from wearwatch.diagnosis.decoys import other_cause
from wearwatch.diagnosis.envelope import Demodulator
from wearwatch.diagnosis.families import (
    FEWEST_CYCLES,
    HARMONICS,
    MOST_SLIP,
    SLIP,
    TOLERANCE,
    Defect,
    LineFamily,
    defects,
    find_family,
    highest_line_hz,
    is_hump,
)
from wearwatch.diagnosis.survey import Survey
from wearwatch.features.machine import DefectOrders

# Sound bearings hum faintly at their defect frequencies too, so significance is not enough.
FEWEST_LINES = 3  # harmonics and sidebands: two lines can come from a few tones beating
LEAST_DEPTH, LEAST_SIGMAS = 0.15, 6.0
# A sound cage sways the load, and so the noise. At a rare defect or a rare slip, or
# among tones, only an unmistakable knock counts.
RARE_DEPTH, RARE_PROMINENCE = 0.3, 8.0
FEWEST_SIDEBANDS = 2  # to tell apart two defects that have nearly the same frequency

NO_LINES = "no defect frequency stands out in the envelope spectrum"


def diagnose(
    signal: Signal, shaft_hz: float, orders: DefectOrders | None, *, is_exact: bool = False
) -> Diagnosis:
    """The fault with its evidence. Where that is weak or fits something else, no fault.

    Without `orders` the name is tentative. `is_exact` says that the speed needs no refining.
    """
    if not shaft_hz > 0:
        return Diagnosis(reason="the shaft is not turning")
    known = defects(shaft_hz, orders or no_geometry.COMMON_ORDERS)
    demodulator = Demodulator.of(signal)
    if demodulator is None:
        return Diagnosis(reason="the window is too short, constant, or has gaps")
    resolved = [d for d in known if d.frequency_hz >= FEWEST_CYCLES * demodulator.bin_hz]
    needed_s = 0.0
    if orders is None and shaft_hz < no_geometry.FEWEST_TURNS * demodulator.bin_hz:
        needed_s = no_geometry.FEWEST_TURNS / shaft_hz
    elif not resolved:
        needed_s = FEWEST_CYCLES / min(
            d.frequency_hz for d in [d for d in known if not d.is_rare] or known
        )
    if needed_s:
        return Diagnosis(reason=f"at this speed a window needs {describe_number(needed_s, 's')}")
    if 2 * max(defect.frequency_hz for defect in resolved) > demodulator.nyquist_hz:
        return Diagnosis(reason="the sample rate is too low for this bearing at this speed")
    survey = Survey.of(demodulator, shaft_hz, highest_line_hz(resolved) / shaft_hz, is_exact)
    read: Callable[[Survey], Diagnosis] = _without_geometry
    if orders:
        names = {defect.name for defect in resolved}
        candidates = [d for d in defects(survey.shaft_hz, orders) if d.name in names]
        read = functools.partial(_with_geometry, candidates=candidates)
    if (found := read(survey)).fault:
        return found
    # Knocks with hardly any slip are a comb of tones, which whitening takes out.
    plain = read(replace(survey, is_plain=True))
    return plain if plain.fault or found.reason == NO_LINES else found


def clearest(found: Iterable[Diagnosis]) -> Diagnosis:
    """Among those of the channels that watch one bearing."""
    return max(found, key=lambda d: d.prominence or 0, default=Diagnosis(reason="no waveform"))


def _with_geometry(survey: Survey, candidates: list[Defect]) -> Diagnosis:
    """Each defect is heard in the band that it modulates most. The deepest of them speaks."""
    families = sorted(_families(survey, candidates), key=lambda f: (f.defect.is_rare, -f.depth))
    reason, set_aside = None, set()
    for family in families:
        if (key := (family.defect.name, family.is_broad)) in set_aside:
            continue
        line = f"the line at {describe_number(family.frequency_hz, 'Hz')}"
        if cause := other_cause(family, survey):
            reason = reason or f"{line} is near {family.defect.name}, but is {cause}"
            set_aside.add(key)
            continue
        alike = [
            other
            for other in families
            if other.spectrum is family.spectrum
            and abs(other.frequency_hz - family.frequency_hz) < family.spectrum.resolution_hz
        ]
        if (chosen := _tell_apart(alike)) is None:
            return Diagnosis(
                reason=f"{line} fits {' and '.join(f.defect.name for f in alike)} alike"
            )
        if _is_clear(chosen, survey):
            return _named(chosen.defect.fault, chosen)
        reason = reason or f"{line} is near {chosen.defect.name}, but too faint to name a fault"
        # Another band may show the same defect more clearly, but no shallower one takes its place.
        set_aside |= {(d.name, b) for d in candidates for b in (False, True) if d != chosen.defect}
    return Diagnosis(reason=reason or NO_LINES)


def _families(survey: Survey, candidates: list[Defect]) -> Iterator[LineFamily]:
    tolerance = MOST_SLIP if survey.is_measured else TOLERANCE
    for sharp, broad in survey.bands():
        for defect in candidates:
            if family := find_family(sharp, defect, tolerance):
                yield family
            # A ball's defect rolls in and out of the track, which spreads its lines into humps.
            if broad and defect.name == "2×BSF":
                family = find_family(broad, defect, tolerance)
                if family and is_hump(family, sharp):
                    yield replace(family, is_broad=True)


def _without_geometry(survey: Survey) -> Diagnosis:
    families = [family for band in survey.bands() for family in no_geometry.families(band, survey)]
    for family in sorted(families, key=lambda family: -family.depth):
        if not _is_clear(family, survey) or other_cause(family, survey):
            continue
        if fault := no_geometry.likely_fault(family, survey.shaft_hz):
            return _named(fault, no_geometry.as_fault(family, fault, survey.shaft_hz), True)
        order = family.frequency_hz / survey.shaft_hz
        return Diagnosis(
            reason=f"there are knocks at {order:.2f} a turn, as from a damaged bearing, but it "
            "takes the bearing's geometry to say which part they come from"
        )
    return Diagnosis(reason="no rhythm of knocks, but the shaft's own, stands out in the envelope")


def _named(fault: Fault, family: LineFamily, tentative: bool = False) -> Diagnosis:
    low_hz, high_hz = family.spectrum.band_hz
    return Diagnosis(
        fault=fault,
        frequency_hz=round(family.frequency_hz, 2),
        harmonics=family.harmonics,
        sidebands=family.sidebands,
        prominence=round(family.prominence, 1),
        band_hz=(round(low_hz, 1), round(high_hz, 1)),
        tentative=tentative,
    )


def _tell_apart(alike: list[LineFamily]) -> LineFamily | None:
    """One of the defects that claim the same lines: the one whose sidebands are there."""
    if len(alike) == 1:
        return alike[0]
    *_, second, first = sorted(alike, key=lambda family: family.sidebands)
    if first.sidebands >= second.sidebands + FEWEST_SIDEBANDS:
        return first
    nearest = min(alike, key=lambda f: abs(f.frequency_hz / f.defect.frequency_hz - 1))
    return nearest if not first.sidebands and not nearest.defect.modulation_hz else None


def _is_clear(family: LineFamily, survey: Survey) -> bool:
    if family.defect.is_rare:
        return (
            family.harmonics == HARMONICS
            and family.depth >= RARE_DEPTH
            and family.prominence >= RARE_PROMINENCE
        )
    apart_hz = abs(family.frequency_hz - family.defect.frequency_hz) - family.spectrum.step_hz / 2
    is_unlikely = survey.is_plain or (survey.is_measured and apart_hz > SLIP * family.frequency_hz)
    return (
        family.harmonics + family.sidebands >= FEWEST_LINES
        and family.depth >= (RARE_DEPTH if is_unlikely else LEAST_DEPTH)
        and family.sigmas >= LEAST_SIGMAS
    )
