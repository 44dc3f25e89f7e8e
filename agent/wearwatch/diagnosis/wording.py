"""Puts a diagnosis into words for notices, alarms, actions and reports."""

from wearwatch.core.findings import Diagnosis, Fault, ShaftFault
from wearwatch.core.quantities import counted, describe_number

_PARTS: dict[Fault, str] = {
    "outer_race": "outer race",
    "inner_race": "inner race",
    "ball": "ball or roller",
    "cage": "cage",
}
_BEARING_ADVICE: dict[Fault, str] = {
    "outer_race": "Plan to replace the bearing; check its grease, and its seat in the housing.",
    "inner_race": "Plan to replace the bearing; check its grease, and its fit on the shaft.",
    "ball": "Plan to replace the bearing; check its grease for dirt and metal, and its seals.",
    "cage": "Replace the bearing soon, since a cage can break with little warning.",
}
_SHAFT_ADVICE: dict[ShaftFault, str] = {
    "unbalance": "Look for build-up, wear or a lost part on the rotor; clean it, then balance it.",
    "misalignment": "Check the coupling and for a soft foot, then align the shafts.",
    "looseness": "Tighten the hold-down bolts, and check the base and the bearing's fits for play.",
}


def describe_diagnosis(diagnosis: Diagnosis) -> str:
    """A phrase such as `bearing outer race fault (107 Hz, 4 harmonics)`, with any shaft finding."""
    findings = [_bearing_phrase(diagnosis), _shaft_phrase(diagnosis)]
    if any(findings):
        return "; ".join(filter(None, findings))
    return "no bearing fault named" + (f": {diagnosis.reason}" if diagnosis.reason else "")


def evidence_sentence(diagnosis: Diagnosis | None) -> str:
    """What was found and what to do, to follow a message. Empty where nothing was found."""
    if diagnosis is None:
        return ""
    words = ""
    if diagnosis.fault:
        words += f" The vibration shows a {_bearing_phrase(diagnosis)}. {bearing_advice(diagnosis)}"
    if diagnosis.shaft:
        words += f" There is {_shaft_phrase(diagnosis)}. {_SHAFT_ADVICE[diagnosis.shaft]}"
    return words


def bearing_advice(diagnosis: Diagnosis) -> str:
    if diagnosis.fault is None:
        return "Listen to the bearing, check its grease, and have a spare ready."
    caution = " The part is less sure without the bearing's geometry." * diagnosis.tentative
    return _BEARING_ADVICE[diagnosis.fault] + caution


def notice_words(
    channel: str, rate_hz: float, order: float | None, diagnosis: Diagnosis | None
) -> str:
    """The message of `notice/bearing`."""
    rate = describe_number(rate_hz, "Hz") + (f" ({order:.2f} a turn)" if order else "")
    words = f"{channel} has new, regular knocks at {rate}, typical of early bearing damage."
    if diagnosis is None or diagnosis.fault is None:
        words += f" {bearing_advice(Diagnosis())}"
    return words + evidence_sentence(diagnosis)


def _bearing_phrase(diagnosis: Diagnosis) -> str:
    if diagnosis.fault is None:
        return ""
    evidence = [describe_number(diagnosis.frequency_hz, "Hz")] if diagnosis.frequency_hz else []
    for count, what in ((diagnosis.harmonics, "harmonic"), (diagnosis.sidebands, "sideband")):
        if count:
            evidence.append(counted(count, what))
    details = f" ({', '.join(evidence)})" if evidence else ""
    if diagnosis.tentative:
        return f"bearing fault, probably of the {_PARTS[diagnosis.fault]}{details}"
    return f"bearing {_PARTS[diagnosis.fault]} fault{details}"


def _shaft_phrase(diagnosis: Diagnosis) -> str:
    if diagnosis.shaft is None:
        return ""
    evidence = f" ({diagnosis.shaft_evidence})" if diagnosis.shaft_evidence else ""
    return f"vibration typical of {diagnosis.shaft}{evidence}"
