"""Velocity RMS, and its zones in ISO 20816-3."""

import bisect
from collections.abc import Collection, Mapping
from typing import get_args

from wearwatch.core.channel import Channel
from wearwatch.core.findings import IsoZone
from wearwatch.core.quantities import MINUTE_S, describe_number
from wearwatch.core.units import conversion, dimension_of
from wearwatch.features.machine import Iso
from wearwatch.features.spectrum import EDGE_BINS, FEWEST_CYCLES, Spectrum

BAND_HZ, SLOW_BAND_HZ = (10.0, 1000.0), (2.0, 1000.0)
SLOW_RPM, SLOWEST_RPM = 600, 120
ZONES: tuple[IsoZone, ...] = get_args(IsoZone)
_BOUNDARIES_MM_S = {
    (1, "rigid"): (2.3, 4.5, 7.1),
    (1, "flexible"): (3.5, 7.1, 11.0),
    (2, "rigid"): (1.4, 2.8, 4.5),
    (2, "flexible"): (2.3, 4.5, 7.1),
}


def velocity_band_hz(shaft_hz: float | None) -> tuple[float, float]:
    return SLOW_BAND_HZ if shaft_hz and shaft_hz * MINUTE_S < SLOW_RPM else BAND_HZ


def velocity_rms(spectrum: Spectrum, unit: str, shaft_hz: float | None) -> float | None:
    """In mm/s, over as much of the standard's band as the window and the sample rate show."""
    low_hz, high_hz = velocity_band_hz(shaft_hz)
    integrated = dimension_of(unit) == "acceleration"
    rms = spectrum.band_rms(max(low_hz, spectrum.lowest_hz), high_hz, integrated)
    if rms is None:
        return None
    in_si = conversion(unit, "m/s²" if integrated else "m/s").gain
    return rms * in_si * conversion("m/s", "mm/s").gain


def band_problem(spectrum: Spectrum | None, shaft_hz: float | None) -> str | None:
    """Why the velocity RMS does not cover the standard's whole band, if it does not."""
    if spectrum is None:
        return "zones need a waveform with a sample rate and without gaps"
    low_hz, high_hz = velocity_band_hz(shaft_hz)
    needs = []
    if spectrum.lowest_hz - EDGE_BINS * spectrum.resolution_hz / 2 > low_hz:
        needs.append(f"a window of {FEWEST_CYCLES / low_hz:g} s or more")
    if spectrum.highest_hz < high_hz:
        needs.append(f"a sample rate well above {2 * high_hz:g} Hz")
    if not needs:
        return None
    from_hz, to_hz = max(low_hz, spectrum.lowest_hz), min(high_hz, spectrum.highest_hz)
    covered = "none"
    if from_hz < to_hz:
        covered = f"only {describe_number(from_hz)} to {describe_number(to_hz, 'Hz')}"
    return (
        f"velocity RMS covers {covered} of the {low_hz:g} to {high_hz:,g} Hz of ISO 20816-3. "
        f"Zones need {' and '.join(needs)}"
    )


def speed_problem(shaft_hz: float | None) -> str | None:
    if shaft_hz and shaft_hz * MINUTE_S < SLOWEST_RPM:
        return f"ISO 20816-3 has no zones for a shaft slower than {SLOWEST_RPM} rpm"
    return None


def zone(velocity_mm_s: float, iso: Iso) -> IsoZone:
    return ZONES[bisect.bisect_left(_BOUNDARIES_MM_S[iso.group, iso.support], velocity_mm_s)]


def zone_d_limits(
    iso: Iso, channels: Mapping[str, Channel], features: Collection[str]
) -> dict[str, float]:
    """By each feature that is graded, the value at which zone D begins, in its own unit."""
    limit_mm_s, limits = _BOUNDARIES_MM_S[iso.group, iso.support][-1], {}
    for name, channel in channels.items():
        if f"{name}.velocity_rms" in features:
            limits[f"{name}.velocity_rms"] = limit_mm_s
        elif channel.kind == "vibration" and dimension_of(channel.unit) == "velocity":
            limits[f"{name}.mean"] = limit_mm_s * conversion("mm/s", channel.unit).gain
    return {name: limit for name, limit in limits.items() if name in features}
