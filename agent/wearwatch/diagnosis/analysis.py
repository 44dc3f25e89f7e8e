"""All that can be said of one recording: every feature, the ISO zone and the diagnosis."""

from collections.abc import Mapping

import msgspec
import numpy as np

from wearwatch.core.channel import Channel
from wearwatch.core.findings import Diagnosis, IsoZone
from wearwatch.core.quantities import MINUTE_S
from wearwatch.core.window import Signal
from wearwatch.diagnosis.bearing import diagnose
from wearwatch.diagnosis.order_tracking import tracked
from wearwatch.features.extractor import Extractor, available_features
from wearwatch.features.machine import DefectOrders, Machine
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
    diagnosis = Diagnosis(reason="it takes the shaft's speed")
    if found.shaft_hz:
        orders = machine.bearing.orders if machine.bearing else None
        steady = tracked(signal, found.shaft_hz, machine.speed, signals.get(TACHOMETER))
        diagnosis = diagnose(steady.signal, steady.shaft_hz, orders, is_exact=steady.is_exact)
        known = (orders or DefectOrders())._asdict()
        lines_hz = {name: order * found.shaft_hz for name, order in known.items() if order}
        if steady.signal is not signal:
            notes.append("the speed changes, so the diagnosis is of the signal resampled by angle")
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
