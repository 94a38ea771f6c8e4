"""What the commands that keep the books share."""

import getpass
import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from balancing import units

if TYPE_CHECKING:
    import polars as pl

    from balancing.store.batches import Stamp

ByOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Who is doing this; by default, your login.")
]
ReasonOption = Annotated[str | None, typer.Option(metavar="TEXT", help="Why; it is recorded.")]
NeededReason = Annotated[str, typer.Option(metavar="TEXT", help="Why; it is recorded.")]


def stamp(by: str | None, reason: str | None = None) -> "Stamp":
    from balancing.store.batches import Stamp

    return Stamp(by or _login(), datetime.now(UTC), reason)


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "command line"


def parse_dollars(text: str) -> int:
    """Cents, from an amount such as 1250.50 or $1,250.50."""
    if not re.fullmatch(r"\$?([0-9]{1,10}|[0-9]{1,3}(,[0-9]{3}){1,3})(\.[0-9]{1,2})?", text):
        raise typer.BadParameter(f"{text!r} is not an amount in dollars and cents, such as 1250.50")
    return units.scaled(text.lstrip("$").replace(",", ""), units.CENTS)


def parse_key(pairs: list[str]) -> dict[str, str]:
    if bad := [pair for pair in pairs if "=" not in pair]:
        raise typer.BadParameter(f"{bad[0]!r} is not COLUMN=VALUE, such as meter=0100")
    return dict(pair.split("=", 1) for pair in pairs)


def say(text: str) -> None:
    """Print a line that holds users' text."""
    from balancing.documents.summary import printable

    typer.echo(printable(text))


def show_warnings(warnings: "pl.DataFrame", most: int) -> None:
    for party, reason in warnings.head(most).rows():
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
