"""The building blocks of typed settings. Each stage declares its own; `config` reads them.

The loader understands str, int, float, bool, Path (relative to the config file), Literal, list,
tuple, dict, Mapping, unions, nested Settings, `msgspec.Meta` bounds and the aliases below.
A key is spelled as its field, unless `msgspec.field(name=...)` says otherwise. For a check that
a type cannot express, raise `SettingError` from `__post_init__`.
"""

from typing import Annotated, Literal, NamedTuple

import msgspec
from msgspec import Meta

from wearwatch.core.errors import SettingError

AgeUnit = Literal["s", "cycle"]


class Settings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Base of all settings. Subclasses repeat `frozen=True, kw_only=True`."""


class Span(NamedTuple):
    """A stretch of an asset's life, typed as `10min` or `30 cycles`."""

    amount: float
    unit: AgeUnit | None  # None for a bare number, which is in the asset's own unit


def length_of(span: Span | None, age_unit: AgeUnit, *keys: str) -> float | None:
    """A span in the asset's own unit of age."""
    if span and span.unit not in (None, age_unit):
        ages_in, example = ("cycles", "30 cycles") if age_unit == "cycle" else ("time", "7d")
        raise SettingError(f"this asset ages in {ages_in}. Write a length such as {example}", *keys)
    return span.amount if span else None


Duration = Annotated[float, Meta(gt=0, extra={"typed_as": "duration"})]  # `10min`, in seconds
Frequency = Annotated[float, Meta(gt=0, extra={"typed_as": "frequency"})]  # `25.6kHz`, in Hz
ByteSize = Annotated[int, Meta(ge=0, extra={"typed_as": "size"})]  # `200MB`, in bytes
Timestamp = Annotated[float, Meta(extra={"typed_as": "timestamp"})]  # RFC 3339, in epoch seconds
Positive = Annotated[float, Meta(gt=0)]
Count = Annotated[int, Meta(ge=1)]
