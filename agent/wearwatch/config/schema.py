"""The JSON Schema of the config file, generated from the settings' annotations."""

from collections.abc import Mapping
from pathlib import Path
from types import NoneType
from typing import Any, Literal, Union

import msgspec

from wearwatch.config.annotations import fields_by_key, shape_of
from wearwatch.config.settings import GatewaySettings
from wearwatch.core.settings import Span
from wearwatch.sources.base import Source
from wearwatch.sources.registry import BUILT_IN, source_class

Schema = dict[str, Any]

_BOUND_NAMES = {
    "gt": "exclusiveMinimum",
    "ge": "minimum",
    "lt": "exclusiveMaximum",
    "le": "maximum",
}
_PLAIN_TYPES: dict[Any, Any] = {
    NoneType: "null",
    bool: "boolean",
    Path: "string",
    str: ["string", "number"],  # YAML tools read an unquoted 7 as a number
    Span: ["string", "number"],
}


def config_schema() -> Schema:
    definitions: dict[str, Schema] = {}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "wearwatch configuration",
        **_object(GatewaySettings, definitions),
        "$defs": dict(sorted(definitions.items())),
    }


def _schema(annotation: Any, definitions: dict[str, Schema]) -> Schema:
    base, arguments, bounds, extra = shape_of(annotation)
    if base is Union:
        return {"anyOf": [_schema(option, definitions) for option in arguments]}
    if base is Literal:
        return {"enum": list(arguments)}
    if base is Source:
        return _sources(definitions)
    if base in (dict, Mapping):
        return {"type": "object", "additionalProperties": _schema(arguments[1], definitions)}
    if base is tuple and ... not in arguments:
        items = [_schema(item, definitions) for item in arguments]
        return {"type": "array", "prefixItems": items, "minItems": len(items), "items": False}
    if base in (list, tuple):
        return {"type": "array", "items": _schema(arguments[0], definitions)}
    if base in (int, float):
        # Text such as `10min`, or `1e-3`, which YAML 1.1 tools do not read as a number.
        pattern = r"^[-+.\d]" if extra else r"^[-+.\d][-+.\d_a-fA-Fx]*$"
        limits = {_BOUND_NAMES[name]: bound for name, bound in bounds.items()}
        number = "integer" if base is int else "number"
        return {"type": [number, "string"], "pattern": pattern, **limits}
    if base in _PLAIN_TYPES:
        return {"type": _PLAIN_TYPES[base]}
    if base.__name__ not in definitions:
        definitions[base.__name__] = _object(base, definitions)
    return {"$ref": f"#/$defs/{base.__name__}"}


def _object(settings_type: type[msgspec.Struct], definitions: dict[str, Schema]) -> Schema:
    fields = fields_by_key(settings_type)
    return {
        "type": "object",
        "properties": {key: _schema(field.type, definitions) for key, field in fields.items()},
        "required": [key for key, field in fields.items() if field.required],
        "additionalProperties": False,
    }


def _sources(definitions: dict[str, Schema]) -> Schema:
    """A built-in type is checked in full; any other may come from another package."""
    cases = []
    for name in BUILT_IN:
        settings = _object(source_class(name).settings_type, definitions)
        settings["properties"]["type"] = {"const": name}
        cases.append({"if": {"properties": {"type": {"const": name}}}, "then": settings})
    return {"type": "object", "required": ["type"], "allOf": cases}
