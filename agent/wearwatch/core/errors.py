"""Errors that a user can act on. They are shown as one message, without a traceback."""

import difflib
import importlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from types import ModuleType

MOST_NAMES_LISTED = 12


class InputError(Exception):
    """Bad configuration or input. The message names the file, the place, the cause and the fix."""


class SettingError(InputError):
    """A setting that cannot work. The config loader adds the file and the line.

    `keys` lead from the settings being checked to the one at fault, as spelled in YAML.
    """

    def __init__(self, message: str, *keys: str | int) -> None:
        super().__init__(message)
        self.keys = keys


class SourceError(Exception):
    """A source cannot be read now, and is tried again later. The message says what to fix."""


def suggest(wrong: str, valid: Iterable[str]) -> str:
    """A closing sentence for an error: the nearest valid name, or else the valid names."""
    names = list(valid)
    folded = {name.casefold(): name for name in names}
    if nearest := difflib.get_close_matches(wrong.casefold()[:200], folded, n=1, cutoff=0.55):
        return f"Did you mean '{folded[nearest[0]]}'?"
    if not names:
        return "There are none to choose from."
    more = ", ..." if len(names) > MOST_NAMES_LISTED else "."
    return f"Choose from: {', '.join(names[:MOST_NAMES_LISTED])}{more}"


def require_name(what: str, name: str, valid: Collection[str], *keys: str | int) -> None:
    if name not in valid:
        raise SettingError(f"there is no {what} '{name}'. {suggest(name, valid)}", *keys)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs the '{extra}' extra, which is not installed ({error}). "
            f"Install wearwatch again with it; from a checkout: pip install '.[{extra}]'"
        ) from None


@contextmanager
def below(*keys: str | int) -> Iterator[None]:
    """Place any InputError from the block under these keys of the config."""
    try:
        yield
    except InputError as error:
        deeper = error.keys if isinstance(error, SettingError) else ()
        raise SettingError(str(error), *keys, *deeper) from None
