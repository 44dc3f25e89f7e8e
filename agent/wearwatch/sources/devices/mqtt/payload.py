"""How a message from another device becomes a channel's reading or waveform."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from wearwatch.core.quantities import parse_number
from wearwatch.core.window import Samples, Signal
from wearwatch.readers.numbers import number_in, split_unit
from wearwatch.sources.devices.mqtt.settings import HexField
from wearwatch.sources.devices.readings import BadReading

LONGEST_NUMBER, LONGEST_BARE_TEXT = 64, 1024  # characters
STATES = {"on": 1.0, "off": 0.0, "true": 1.0, "false": 0.0}
# Bytes that would pass for a number: 01E2 for 100, or 00120001.
_HEX_BYTES = re.compile(r"(?=.*[a-f])(?:[0-9a-f]{2}){2,}|0\d(?:\d\d){3,}")
_PRINTED_NAN = re.compile(r"(?<=[:,\[]) ?-?(?:nan|NAN|inf|INF|ovf)(?= ?[,}\]])")


def parse_text(payload: bytes, *, bare_is_hex: bool = False) -> Any:
    """JSON with all numbers as floats, or else the bare text. Raises ValueError."""
    # Firmware often sends its C string's terminator, or the whole buffer that holds it.
    is_json = payload.lstrip().startswith((b"{", b"["))
    text = payload.partition(b"\0")[0] if is_json else payload.rstrip(b"\0")
    bare = text[: LONGEST_BARE_TEXT + 1].decode(errors="replace").strip()
    if is_json or not (bare_is_hex or _HEX_BYTES.fullmatch(bare.lower())):
        for candidate in _as_json(text, payload):
            with suppress(ValueError, RecursionError):
                return json.loads(candidate, parse_int=float)
    if not is_json and 0 < len(text) <= (LONGEST_BARE_TEXT if bare_is_hex else LONGEST_NUMBER):
        return bare.strip('"')
    raise ValueError("it is neither a number nor JSON. For raw samples, set `binary`")


def _as_json(text: bytes, payload: bytes) -> Iterator[bytes | str]:
    yield from dict.fromkeys((text, payload))  # UTF-16 has zero bytes of its own
    # Firmware prints a failed reading as C does, and a degree sign in Latin-1.
    yield _PRINTED_NAN.sub("NaN", text.decode(errors="replace"))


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


def waveform_in(value: Any, sample_rate_hz: float) -> Signal:
    """Raises BadReading, as do the next two."""
    if not isinstance(value, list) or len(value) < 2:
        raise BadReading(
            "the message holds no list of samples. Check `key`; a single reading needs a source "
            "without `sample_rate`"
        )
    if set(map(type, value)) != {float}:
        raise BadReading("the waveform holds something other than numbers. Check the sender")
    return Signal(np.array(value), sample_rate_hz)


def number_in_hex(value: Any, field: HexField) -> float:
    """Before its `shift`. The bytes may also come as a list of numbers."""
    try:
        if isinstance(value, list) and all(type(n) is float and n.is_integer() for n in value):
            data = bytes(map(int, value))
        else:
            data = bytes.fromhex(re.sub(r"0[xX]|[:,-]", " ", value))
    except (TypeError, ValueError):
        raise BadReading(f"the sender gives {value!r:.40}, not hex. Check `key`") from None
    sample_type = np.dtype(field.type).newbyteorder(field.byte_order)
    if len(data) < field.byte + sample_type.itemsize:
        raise BadReading(
            f"the sender gives {len(data)} bytes, too few for {field.type} at byte {field.byte}. "
            "Check `hex`, and that its sensor is plugged in"
        )
    return float(np.frombuffer(data, sample_type, 1, field.byte)[0])


def reading_in(value: Any) -> Signal:
    if isinstance(value, float | bool):
        return Signal.reading(float(value))
    if isinstance(value, list):
        raise BadReading("the message holds a list. For a waveform, set `sample_rate`")
    if isinstance(value, dict):
        raise BadReading("the message holds an object. Extend `key` to the number within it")
    if value is None:
        raise BadReading("the sender gives null. Check its sensor")
    text = value.strip("\0 \t\r\n") if len(value) <= LONGEST_NUMBER else ""
    if text.lower() in STATES:
        return Signal.reading(STATES[text.lower()])
    if _HEX_BYTES.fullmatch(text.lower().removeprefix("0x")):
        raise BadReading(f"the sender gives {text!r}, which looks like hex. Set `hex`")
    number, unit = split_unit(text)
    try:
        return Signal.reading(parse_number(number), unit)
    except ValueError:
        if (with_comma := number_in(number, "comma")) and number_in(number, "point") is None:
            return Signal.reading(with_comma, unit)
        raise BadReading(f"the sender gives {value[:40]!r}, not a number. Check it") from None
