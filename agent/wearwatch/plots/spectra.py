"""A window's spectrum and envelope spectrum as charts, with the defect lines marked."""

from wearwatch.core.quantities import describe_number
from wearwatch.diagnosis.spectra import PlottedSpectrum, Spectra
from wearwatch.plots.chart import Chart, Line, Marker

ROOM_FOR_LABELS = 1.35
CROWDED = 0.1  # with every line in this share of the range, a log axis spreads them out
_MEANINGS = {"1×": "shaft", "BPFO": "outer race", "BPFI": "inner race", "FTF": "cage"}


def spectra_charts(name: str, spectra: Spectra) -> list[Chart]:
    markers = [Marker(line, x=at_hz) for line, at_hz in spectra.lines_hz.items()]
    key = "; ".join(
        f"{line} {_MEANINGS.get(line, 'ball')}, {describe_number(at_hz, 'Hz')}"
        for line, at_hz in spectra.lines_hz.items()
    )
    band = " and ".join(map(describe_number, spectra.band_hz or ()))
    return [
        _chart(f"Spectrum of {name}", key, spectra.amplitude, spectra.unit, markers),
        _chart(
            f"Envelope spectrum of {name}",
            f"Impacts between {band} Hz. A peak on a line points at that part." if band else "",
            spectra.envelope,
            spectra.unit,
            markers,
        ),
    ]


def _chart(
    title: str, note: str, trace: PlottedSpectrum, unit: str, markers: list[Marker]
) -> Chart:
    lines_hz = [marker.x for marker in markers if marker.x]
    crowded = bool(lines_hz) and max(lines_hz) < CROWDED * max(trace.frequencies_hz, default=0.0)
    return Chart(
        title=title,
        note=note,
        x_label="Frequency",
        x_unit="Hz, log scale" if crowded else "Hz",
        y_label="Peak amplitude",
        y_unit=unit,
        x_is_log=crowded,
        x_range=(min(lines_hz) / 2 if crowded else 0, None),
        y_range=(0, ROOM_FOR_LABELS * max(trace.amplitudes, default=0.0)),
        lines=[Line(title, trace.frequencies_hz, trace.amplitudes)],
        markers=markers,
    )
