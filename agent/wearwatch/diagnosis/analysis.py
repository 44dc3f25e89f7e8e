"""All that can be said of one recording: every feature, the ISO zone and the diagnosis."""

from collections.abc import Mapping

import msgspec
import numpy as np

from wearwatch.core.channel import Channel
from wearwatch.core.findings import Diagnosis, IsoZone
from wearwatch.core.quantities import MINUTE_S
from wearwatch.core.window import Signal
from wearwatch.diagnosis.bearing import diagnose
from wearwatch.features.extractor import Extractor, available_features
from wearwatch.features.machine import Machine
from wearwatch.features.severity import band_problem
from wearwatch.features.spectrum import Spectrum

CHANNEL, TACHOMETER = "vibration", "tachometer"


class Analysis(msgspec.Struct, frozen=True, kw_only=True):
    """What `wearwatch analyze --json` prints: fields are added, never changed."""

    samples: int
    sample_rate_hz: float | None
    rpm: float | None
    features: dict[str, float | None]
    units: dict[str, str]
    iso_zone: IsoZone | None
    defect_frequencies_hz: dict[str, float]
    diagnosis: Diagnosis
    notes: list[str]


def analyze_signals(signals: Mapping[str, Signal], channel: Channel, machine: Machine) -> Analysis:
    """`signals` holds the calibrated CHANNEL, and the TACHOMETER if `machine` names one."""
    signal, prefix = signals[CHANNEL], f"{CHANNEL}."
    channels = {CHANNEL: channel, TACHOMETER: Channel(kind="value")}
    units = {
        name: info.unit
        for name, info in available_features(channels, channels, machine).items()
        if name.startswith(prefix)
    }
    found = Extractor(channels, channels, machine, units).extract(signals)
    notes, lines_hz = [], {}
    if missing := np.count_nonzero(~np.isfinite(signal.samples)):
        notes.append(f"{missing:,} of the samples are missing or not finite, so nothing is defined")
    if machine.speed and not found.shaft_hz:
        notes.append("the tachometer has no steady pulses, so the speed is not known")
    if found.iso_problem:
        notes.append(found.iso_problem.removeprefix(f"{CHANNEL}: "))
    elif problem := band_problem(Spectrum.of(signal), found.shaft_hz):
        notes.append(problem)
    if machine.bearing and found.shaft_hz:
        diagnosis = diagnose(signal, found.shaft_hz, machine.bearing.orders)
        orders = machine.bearing.orders._asdict()
        lines_hz = {name: order * found.shaft_hz for name, order in orders.items() if order}
    else:
        diagnosis = Diagnosis(reason="it takes the speed, and the bearing's orders or geometry")
    return Analysis(
        samples=len(signal.samples),
        sample_rate_hz=signal.sample_rate_hz,
        rpm=found.shaft_hz and found.shaft_hz * MINUTE_S,
        features={name.removeprefix(prefix): value for name, value in found.features.items()},
        units={name.removeprefix(prefix): unit for name, unit in units.items()},
        iso_zone=found.iso_zone,
        defect_frequencies_hz=lines_hz,
        diagnosis=diagnosis,
        notes=notes,
    )
