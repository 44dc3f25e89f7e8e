"""A measured figure beside its target, and the table of them."""

from collections.abc import Iterable
from typing import NamedTuple


class Row(NamedTuple):
    work: str
    beside: str
    target: str
    measured: str
    met: bool


def print_rows(rows: Iterable[Row]) -> None:
    """A Markdown table, each row as soon as it is measured."""
    print("| work | beside | target | measured | met |\n|---|---|---|---|---|", flush=True)
    for *cells, met in rows:
        print(f"| {' | '.join(cells)} | {'yes' if met else 'NO'} |", flush=True)
