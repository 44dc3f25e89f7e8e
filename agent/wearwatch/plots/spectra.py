"""A window's spectrum and envelope spectrum as charts, with the defect lines marked."""

from wearwatch.core.quantities import describe_number
from wearwatch.diagnosis.spectra import Spectra, Trace
from wearwatch.plots.chart import Chart, Line, Marker

_MEANINGS = {"1×": "shaft", "BPFO": "outer race", "BPFI": "inner race", "FTF": "cage"}


def spectra_charts(name: str, spectra: Spectra) -> list[Chart]:
    markers = [Marker(line, x=at_hz) for line, at_hz in spectra.lines_hz.items()]
    key = "; ".join(
        f"{line} {_MEANINGS.get(line, 'ball')}, {describe_number(at_hz, 'Hz')}"
        for line, at_hz in spectra.lines_hz.items()
    )
    band = " to ".join(map(describe_number, spectra.band_hz or ()))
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


def _chart(title: str, note: str, trace: Trace, unit: str, markers: list[Marker]) -> Chart:
    return Chart(
        title=title,
        note=note,
        x_label="Frequency",
        x_unit="Hz",
        y_label="Peak amplitude",
        y_unit=unit,
        x_range=(0, None),
        y_range=(0, None),
        lines=[Line(title, trace.frequencies_hz, trace.amplitudes)],
        markers=markers,
    )
