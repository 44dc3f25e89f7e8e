"""Reads the annotations of settings, for the converter and for the JSON Schema."""

import functools
import types
import typing
from typing import Annotated, Any, NamedTuple

import msgspec
from msgspec import Meta


class Shape(NamedTuple):
    """An annotation, taken apart."""

    base: Any  # the class, or Literal, or Union
    arguments: tuple[Any, ...]
    bounds: dict[str, float]  # by the names that Meta gives them
    extra: dict[str, str]


_BOUNDS = ("gt", "ge", "lt", "le", "min_length", "max_length")


def shape_of(annotation: Any) -> Shape:
    bounds: dict[str, float] = {}
    extra: dict[str, str] = {}
    if typing.get_origin(annotation) is Annotated:
        annotation, *metas = typing.get_args(annotation)
        for meta in metas:
            if isinstance(meta, Meta):
                bounds |= {name: v for name in _BOUNDS if (v := getattr(meta, name)) is not None}
                extra |= meta.extra or {}
    base = typing.get_origin(annotation) or annotation
    return Shape(
        typing.Union if base is types.UnionType else base,
        typing.get_args(annotation),
        bounds,
        extra,
    )


@functools.cache
def fields_by_key(settings_type: type[msgspec.Struct]) -> dict[str, msgspec.structs.FieldInfo]:
    return {field.encode_name: field for field in msgspec.structs.fields(settings_type)}
