"""Puts a diagnosis into words for alarms, actions and reports."""

from wearwatch.core.findings import Diagnosis, Fault
from wearwatch.core.quantities import counted, describe_number

_PARTS: dict[Fault, str] = {
    "outer_race": "outer race",
    "inner_race": "inner race",
    "ball": "ball or roller",
    "cage": "cage",
}


def describe_diagnosis(diagnosis: Diagnosis) -> str:
    """A phrase such as `bearing outer race fault (107 Hz, 4 harmonics)`."""
    if diagnosis.fault is None:
        return "no bearing fault named" + (f": {diagnosis.reason}" if diagnosis.reason else "")
    evidence = [describe_number(diagnosis.frequency_hz, "Hz")] if diagnosis.frequency_hz else []
    for count, what in ((diagnosis.harmonics, "harmonic"), (diagnosis.sidebands, "sideband")):
        if count:
            evidence.append(counted(count, what))
    details = f" ({', '.join(evidence)})" if evidence else ""
    return f"bearing {_PARTS[diagnosis.fault]} fault{details}"
