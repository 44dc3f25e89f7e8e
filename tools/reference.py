"""Rewrites the manual's reference tables from the code: `make reference`.

A table follows a line `<!-- generated: NAMES -->`. NAMES is `commands`, or the types whose own
fields it lists; `tls.TlsSettings` puts `tls.` before each. The types give the keys, their defaults
and their choices. The page gives what they cannot: each meaning, the order and grouping of the
rows, and the words for a default that is worked out at run time.
"""

import functools
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import click
from msgspec import Struct
from msgspec.structs import FieldInfo

from wearwatch.cli.main import COMMANDS, wearwatch
from wearwatch.config.annotations import fields_by_key, shape_of
from wearwatch.config.settings import GatewaySettings
from wearwatch.core.channel import Channel
from wearwatch.messages.payloads import StatusPayload
from wearwatch.messages.topics import ROUTES
from wearwatch.sources.registry import BUILT_IN, source_class

DOCS = Path(__file__).parents[1] / "docs"
TABLE = re.compile(r"^(<!-- generated: (.*) -->\n\n)((?:\|.*\n)*)", re.MULTILINE)
UNEXPLAINED = "TO BE EXPLAINED"
OF_A_CHANNEL = "channel "
SHARED_BY = 4  # commands, for a flag to be listed once for them all
UNITS = {
    "duration": {"d": 86400, "h": 3600, "min": 60, "s": 1, "ms": 1e-3},
    "frequency": {"kHz": 1000, "Hz": 1},
    "size": {"MB": 1e6, "kB": 1e3},
}

Row = list[str]


def nested(annotation: Any) -> Iterator[Any]:
    """The annotation, and all that it is made of."""
    yield annotation
    shape = shape_of(annotation)
    for argument in () if shape.base is Literal else shape.arguments:
        yield from nested(argument)


@functools.cache
def public_types() -> dict[str, type[Struct]]:
    """Every struct that a config or a payload can hold, and their bases, by name."""
    sources = [source_class(name).settings_type for name in BUILT_IN]
    waiting, found = [GatewaySettings, *sources, *ROUTES, StatusPayload], {}
    while waiting:
        kind = shape_of(waiting.pop()).base
        if not isinstance(kind, type) or Struct not in kind.__mro__[1:]:
            continue
        if kind.__name__ not in found:
            waiting += kind.__bases__
            waiting += [part for f in fields_by_key(kind).values() for part in nested(f.type)]
        if found.setdefault(kind.__name__, kind) is not kind:
            raise SystemExit(f"Two types are named {kind.__name__}. Rename one")
    return found


def own_fields(kind: type[Struct]) -> dict[str, FieldInfo]:
    (base,) = kind.__bases__
    inherited = {} if base is Struct else fields_by_key(base)
    return {key: field for key, field in fields_by_key(kind).items() if key not in inherited}


def default_of(field: FieldInfo) -> str | None:
    """As it would be typed. None where there is no fixed one."""
    value = field.default
    if field.required:
        return "required"
    if isinstance(value, bool):
        return f"`{value}`".lower()
    if isinstance(value, int | float):
        typed_as = shape_of(field.type).extra.get("typed_as", "")
        units = UNITS.get(typed_as, {}).items()
        unit, size = next((each for each in units if value >= each[1]), ("", 1))
        return f"`{value / size:g}{unit}`"
    return f"`{value}`" if isinstance(value, str | Path) else None


def choices_of(field: FieldInfo) -> list[str]:
    shapes = map(shape_of, nested(field.type))
    return [f"`{value}`" for shape in shapes if shape.base is Literal for value in shape.arguments]


def labelled_fields(names: list[str]) -> dict[str, FieldInfo]:
    fields = {}
    for name in names:
        parent, dot, type_name = name.rpartition(".")
        kind = public_types()[type_name]
        before = OF_A_CHANNEL if Channel in kind.__mro__[1:] else ""
        fields |= {f"{before}`{parent}{dot}{key}`": f for key, f in own_fields(kind).items()}
    return fields


def field_rows(names: list[str], old: list[Row], *, with_defaults: bool) -> Iterator[Row]:
    waiting = labelled_fields(names)
    for first, *middle, meaning in [*old, *([label, "", UNEXPLAINED] for label in waiting)]:
        before = OF_A_CHANNEL if first.startswith(OF_A_CHANNEL) else ""
        keys = [key for key in re.findall("`.+?`", first) if before + key in waiting]
        if not (fields := [waiting.pop(before + key) for key in keys]):
            continue
        row = [before + ", ".join(keys)]
        if with_defaults:
            row.append(_defaults(fields, written=middle[0]))
        choices = dict.fromkeys(choice for field in fields for choice in choices_of(field))
        unsaid = [each for each in choices if each not in " ".join([*row[1:], meaning])]
        yield [*row, f"{meaning}; also {', '.join(unsaid)}" if unsaid else meaning]


def _defaults(fields: list[FieldInfo], written: str) -> str:
    defaults = [default_of(field) for field in fields]
    if not any(defaults):
        return "" if written.startswith(("`", "required")) else written
    return defaults[0] if len(set(defaults)) == 1 else ", ".join(d or "none" for d in defaults)


def command_rows() -> Iterator[Row]:
    context = click.Context(wearwatch)
    commands = {name: wearwatch.get_command(context, name) for name in COMMANDS}
    takers = defaultdict(list)
    for name, command in commands.items():
        for option in command.params:
            if isinstance(option, click.Option):
                takers[f"`{option.opts[-1]}`", option.help].append(name)
    flags = defaultdict(list)
    for (flag, _), names in takers.items():
        for group in [tuple(names)] if len(names) >= SHARED_BY else names:
            flags[group].append(flag)
    for name, command in commands.items():
        usage = " ".join([name, *command.collect_usage_pieces(context)[1:]])
        yield [f"`{usage}`", command.get_short_help_str(200), " ".join(flags.pop(name, []))]
    for names, shared in flags.items():
        yield [", ".join(f"`{name}`" for name in names), "These also take:", " ".join(shared)]


def refreshed(page: str) -> str:
    return TABLE.sub(lambda found: found[1] + _table(found[2].split(), found[3]), page)


def _table(names: list[str], text: str) -> str:
    head, _, *old = (
        [cell.strip() for cell in line.strip("|").split("|")] for line in text.splitlines()
    )
    if names == ["commands"]:
        rows = command_rows()
    else:
        rows = field_rows(names, old, with_defaults="default" in head)
    first, *rest = (f"| {' | '.join(row)} |\n".replace("|  |", "| |") for row in [head, *rows])
    return first + "|---" * len(head) + "|\n" + "".join(rest)


def unlisted_types(pages: list[str]) -> list[str]:
    tables = [found[2] for page in pages for found in TABLE.finditer(page)]
    listed = {name.rpartition(".")[2] for names in tables for name in names.split()}
    return [n for n, kind in public_types().items() if n not in listed and own_fields(kind)]


def main() -> None:
    pages = {path: refreshed(path.read_text()) for path in sorted(DOCS.glob("*.md"))}
    for path, text in pages.items():
        path.write_text(text)
    problems = [f"{path}: a row is {UNEXPLAINED}" for path in pages if UNEXPLAINED in pages[path]]
    problems += [f"{name} is in no table" for name in unlisted_types(list(pages.values()))]
    if problems:
        raise SystemExit("\n".join(problems))


if __name__ == "__main__":
    main()
