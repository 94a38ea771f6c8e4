"""What was read from input files, for the terminal: figures to hold against their source."""

from typing import TYPE_CHECKING

import polars as pl

from api.cli.terminal import show_table, show_warnings
from balancing import units
from balancing.facts import TABLES

if TYPE_CHECKING:
    from balancing.intake import Intake

_WARNINGS_SHOWN = 50
_TOTALS = {"dth": "Dth", "therms": "therms", "amount": "dollars", "hdd": "degree days"}


def show_intake(intake: "Intake") -> None:
    filled = {name: rows for name in TABLES if (rows := intake.facts[name]).height}
    show_table(
        ("Table", ">Rows", "From", "To", ">Total"),
        (
            (name, f"{rows.height:,}", *_span(rows), _total(name, rows))
            for name, rows in filled.items()
        ),
    )
    show_warnings(intake.warnings, _WARNINGS_SHOWN)


def _span(rows: pl.DataFrame) -> tuple[object, object]:
    dated = [col.cast(pl.Date) for col in rows if col.dtype.is_temporal() and col.count()]
    if not dated:
        return None, None
    return pl.Series([c.min() for c in dated]).min(), pl.Series([c.max() for c in dated]).max()


def _total(table: str, rows: pl.DataFrame) -> str | None:
    from balancing.rules.usage.daily import to_therms

    if table == "reads":
        return f"{units.plain(int(to_therms(rows).sum()), units.THERMS)} therms"
    for column in TABLES[table].columns:
        if column.name in _TOTALS:
            return (
                f"{units.plain(int(rows[column.name].sum()), column.scale)} {_TOTALS[column.name]}"
            )
    return None
