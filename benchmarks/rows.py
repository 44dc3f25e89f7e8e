"""Markdown tables, printed a row at a time as the figures are measured."""

from collections.abc import Iterable
from typing import NamedTuple


class Row(NamedTuple):
    """A figure beside its target."""

    work: str
    beside: str
    target: str
    measured: str
    met: bool


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_header(*cells: str) -> None:
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))


def print_table(title: str, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    print(f"\n### {title}")
    print_header(*header)
    for row in rows:
        print_row(*row)


def print_rows(rows: Iterable[Row]) -> None:
    print_header(*Row._fields)
    for *cells, met in rows:
        print_row(*cells, "yes" if met else "NO")
