"""Printing lines and tables that hold users' text."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import typer

from balancing.documents.plain_text import printable

if TYPE_CHECKING:
    import polars as pl


def say(text: str) -> None:
    typer.echo(printable(text))


def show_warnings(warnings: "pl.DataFrame", most: int) -> None:
    for party, reason in warnings.select("party", "reason").head(most).rows():
        say(f"Warning: {party}: {reason}")
    if warnings.height > most:
        say(f"and {warnings.height - most:,} more warnings")


def show_table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Plain aligned columns. A head that starts with `>` is aligned right."""
    cells = [[head.lstrip(">") for head in heads]]
    cells += [["" if cell is None else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        aligned = (
            cell.rjust(width) if head.startswith(">") else cell.ljust(width)
            for head, cell, width in zip(heads, row, widths, strict=True)
        )
        say("  ".join(aligned).rstrip())
