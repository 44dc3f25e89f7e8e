"""How a message from another device becomes a channel's reading or waveform."""

import json
from typing import Any, Literal

import numpy as np

from wearwatch.core.errors import suggest
from wearwatch.core.quantities import parse_number
from wearwatch.core.window import Samples, Signal
from wearwatch.sources.devices.readings import BadReading

SampleType = Literal["int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64"]

LONGEST_NUMBER = 64  # characters
STATES = {"on": 1.0, "off": 0.0, "true": 1.0, "false": 0.0}


def parse_text(payload: bytes) -> Any:
    """JSON with all numbers as floats, or else the bare text. Raises ValueError."""
    try:
        return json.loads(payload, parse_int=float)
    except (ValueError, RecursionError):
        if 0 < len(payload) <= LONGEST_NUMBER and not payload.lstrip().startswith((b"{", b"[")):
            return payload.decode(errors="replace")
    raise ValueError("it is neither a number nor JSON. For raw samples, set `binary`")


def parse_binary(payload: bytes, sample_type: np.dtype[Any], columns: int) -> Samples:
    """Samples by time and column. Raises ValueError."""
    row_bytes = sample_type.itemsize * columns
    if not payload or len(payload) % row_bytes:
        raise ValueError(
            f"its {len(payload)} bytes are not whole rows of {row_bytes}. "
            "Check `binary` and `columns`"
        )
    with np.errstate(invalid="ignore"):  # a signalling NaN is a NaN like any other
        return np.frombuffer(payload, sample_type).reshape(-1, columns).astype(np.float64)


def pick(document: Any, key: str) -> Any:
    """The value at a dotted path. Raises BadReading."""
    if isinstance(document, dict) and key in document:  # a name may hold dots of its own
        return document[key]
    step, _, rest = key.partition(".")
    if isinstance(document, dict) and step in document:
        found = document[step]
    elif isinstance(document, list) and step.isdecimal() and int(step) < len(document):
        found = document[int(step)]
    else:
        names = [name[:40] for name in list(document)[:100]] if isinstance(document, dict) else []
        raise BadReading(f"the message has no '{step}'. Check `key`. {suggest(step, names)}")
    return pick(found, rest) if rest else found


def signal_of(value: Any, sample_rate_hz: float | None) -> Signal:
    """A reading, or with a sample rate a waveform. Raises BadReading."""
    if not sample_rate_hz:
        return Signal.reading(_number(value))
    if not isinstance(value, list) or len(value) < 2:
        raise BadReading(
            "the message holds no list of samples. Check `key`; a single reading needs a source "
            "without `sample_rate`"
        )
    if set(map(type, value)) != {float}:
        raise BadReading("the waveform holds something other than numbers. Check the sender")
    return Signal(np.array(value), sample_rate_hz)


def _number(value: Any) -> float:
    if isinstance(value, float | bool):
        return float(value)
    if isinstance(value, list):
        raise BadReading("the message holds a list. For a waveform, set `sample_rate`")
    if isinstance(value, dict):
        raise BadReading("the message holds an object. Extend `key` to the number within it")
    if value is None:
        raise BadReading("the sender gives null. Check its sensor")
    if (text := value.strip().lower()) in STATES:
        return STATES[text]
    try:
        return parse_number(text if len(text) <= LONGEST_NUMBER else "")
    except ValueError:
        raise BadReading(f"the sender gives {value[:40]!r}, not a number. Check it") from None
