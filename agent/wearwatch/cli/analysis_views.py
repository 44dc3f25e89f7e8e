"""An analysis for people to read: as text for the terminal, and as a page with plots."""

import numpy as np

from wearwatch.core.findings import IsoZone
from wearwatch.core.quantities import describe_number
from wearwatch.core.window import Signal
from wearwatch.diagnosis.analysis import Analysis
from wearwatch.diagnosis.spectra import Spectra
from wearwatch.diagnosis.wording import bearing_advice, describe_diagnosis
from wearwatch.plots.chart import Chart, Line
from wearwatch.plots.page import charts, heading, page, paragraph, table
from wearwatch.plots.spectra import spectra_charts

_ZONES: dict[IsoZone, str] = {
    "A": "as new",
    "B": "fit to run for the long term",
    "C": "fit to run only until it can be repaired",
    "D": "severe enough to cause damage",
}


def analysis_text(name: str, analysis: Analysis) -> str:
    width = max(map(len, analysis.features))
    features = [f"{feature:{width}}  {value}" for feature, value in _features(analysis)]
    return "\n".join([name, *_findings(analysis), "", *features])


def analysis_page(name: str, analysis: Analysis, signal: Signal, spectra: Spectra) -> str:
    times_s = np.arange(len(signal.samples)) / (signal.sample_rate_hz or 1.0)
    waveform = Chart(
        title=f"Waveform of {name}",
        x_label="Time",
        x_unit="s",
        y_label="Vibration",
        y_unit=spectra.unit,
        lines=[Line("", times_s, signal.samples)],
    )
    return page(
        f"Analysis of {name}",
        *map(paragraph, _findings(analysis)),
        charts(waveform, *spectra_charts(name, spectra)),
        heading("Features"),
        table(["Feature", "Value"], _features(analysis)),
    )


def _findings(analysis: Analysis) -> list[str]:
    diagnosis = analysis.diagnosis
    recording = (
        f"{analysis.samples:,} samples at {describe_number(analysis.sample_rate_hz or 0, 'Hz')}"
    )
    if analysis.rpm:
        recording += f", {describe_number(analysis.rpm, 'rpm')}"
    findings = [f"Recording: {recording}", f"Diagnosis: {describe_diagnosis(diagnosis)}"]
    if diagnosis.prominence and diagnosis.band_hz:
        band = " to ".join(map(describe_number, diagnosis.band_hz))
        height = describe_number(diagnosis.prominence)
        findings.append(f"Evidence: {height} times the noise, in the envelope of {band} Hz")
    if diagnosis.fault:
        findings.append(f"What to do: {bearing_advice(diagnosis)}")
    if lines_hz := analysis.defect_frequencies_hz:
        lines = (
            f"{name.upper()} {describe_number(at_hz, 'Hz')}" for name, at_hz in lines_hz.items()
        )
        findings.append(f"Defect frequencies: {', '.join(lines)}")
    if analysis.iso_zone:
        findings.append(f"ISO 20816-3: zone {analysis.iso_zone}, {_ZONES[analysis.iso_zone]}")
    return findings + [f"Note: {note}" for note in analysis.notes]


def _features(analysis: Analysis) -> list[tuple[str, str]]:
    return [
        (name, "undefined" if value is None else f"{value:.6g} {analysis.units[name]}".rstrip())
        for name, value in analysis.features.items()
    ]
