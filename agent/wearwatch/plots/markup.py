"""HTML and SVG elements. Text is escaped unless it is already `Markup`."""

import html
import re
from collections.abc import Iterable

_VOID_TAGS = frozenset({"br", "input", "link", "meta"})
# XML has no way to write these, and UTF-8 none for a lone surrogate.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Markup(str):
    """Text that is safe to put in a page as it is."""

    __slots__ = ()


Content = str | Iterable["Content"] | None


def join(*parts: Content) -> Markup:
    """The parts in a row, with plain text escaped and None left out."""
    return Markup("".join(map(_written, parts)))


def tag(name: str, /, *children: Content, **attributes: str | float | None) -> Markup:
    """An element. `class_` is written `class`, and `aria_label` is `aria-label`."""
    opening = name + "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_escaped(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    if name in _VOID_TAGS:
        return Markup(f"<{opening}>")
    return Markup(f"<{opening}>{join(*children)}</{name}>")


def _written(part: Content) -> str:
    if part is None:
        return ""
    if isinstance(part, str):
        return part if isinstance(part, Markup) else _escaped(part)
    return join(*part)


def _escaped(text: str) -> str:
    return _UNWRITABLE.sub("\ufffd", html.escape(text))
