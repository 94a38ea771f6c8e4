"""Another system's billed amounts, for a parallel run. They are compared, and never stored."""

from collections.abc import Iterable
from dataclasses import replace

import polars as pl
from polars import col

from balancing import units
from balancing.errors import BadInput, Fault
from balancing.facts import TABLES, Column
from balancing.gasday import Month
from balancing.intake.core.findings import Findings, quoted
from balancing.intake.core.source import Given, gather
from balancing.intake.map.layout import Layout
from balancing.intake.parse.side_tables import read_side_table

_COLUMNS = (
    replace(TABLES["trades"].column("month"), optional=True),
    Column("code", "text", "The charge; empty for a whole statement or bill", optional=True),
    TABLES["charges"].column("amount"),
)
# The party's column also answers to the names that a meter's or a group's does.
_LAYOUTS = [
    Layout(name, "party", (Column(name, "id", "A group or a meter"), *_COLUMNS))
    for name in ("party", "meter", "group")
]
_KEPT = ("file", "row", "party", "month", "code", "amount")
_TOTAL = r"(?i)^(grand )?totals?:?$"


def read_billed(given: Iterable[Given], month: Month | None) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Rows of month, party, code and amount, and warnings. Raises BadInput with every fault.

    `month` is that of the rows that name none.
    """
    found, sources = Findings(), gather(given)
    parts = [
        _without_total(rows, found)
        for source in sources
        for rows in read_side_table(source, _LAYOUTS, found)
    ]
    found.raise_faults()
    if not sum(part.height for part in parts):
        names = ", ".join(source.name for source in sources) or "The billed file"
        raise BadInput([Fault(names, "has no billed amounts")])
    default = pl.lit(month and month.first_day, pl.Date)
    rows = pl.concat(parts).with_columns(col("month").fill_null(default))
    found.refuse(rows, col("month").is_null(), "month", "is empty, and no one month was asked for")
    has_lines = col("code").is_not_null().any().over("month", "party")
    cause = "is empty, but other rows of this party have codes; as a total it would count twice"
    found.refuse(rows, col("code").is_null() & has_lines, "code", cause)
    found.raise_faults()
    repeats = rows.filter(~pl.struct("month", "party", "code", "amount").is_first_distinct())
    told = pl.format("row {} of {} repeats another; both are counted", "row", "file")
    found.warn_each("repeated_row", repeats, col("party"), told)
    return rows.select("month", "party", "code", "amount"), found.warnings()


def _without_total(rows: pl.DataFrame, found: Findings) -> pl.DataFrame:
    rows = rows.rename({"meter": "party", "group": "party"}, strict=False).select(_KEPT)
    is_total = col("party").str.contains(_TOTAL).fill_null(False)
    kept = rows.filter(~is_total)
    for row in rows.filter(is_total).drop_nulls("amount").tail(1).iter_rows(named=True):
        if (added := int(kept["amount"].sum())) != row["amount"]:
            found.warn(
                "total_differs",
                row["file"],
                f"row {row['row']} gives {quoted(row['party'])} as {units.dollars(row['amount'])},"
                f" but the rows add up to {units.dollars(added)}",
            )
    return kept
