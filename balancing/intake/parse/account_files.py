"""A bank's payments, and accounts' opening balances. Both become ledger entries, and not facts."""

import polars as pl
from polars import col

from balancing.errors import BadInput, Fault
from balancing.facts import TABLES, Column
from balancing.intake.core.findings import Findings
from balancing.intake.core.source import Given, gather
from balancing.intake.map.layout import Layout
from balancing.intake.parse.side_tables import read_side_table

_HOLDER = Column("holder", "choice", "Its kind", optional=True, choices=("supplier", "customer"))
_SHARED = (TABLES["charges"].column("date"), TABLES["charges"].column("amount"), _HOLDER)
_REFERENCE = Column("reference", "id", "The check or transfer, or the old invoice", optional=True)
_PAYMENTS = Layout(
    "payments",
    "payments",
    (
        Column("account", "id", "An account, its number, or an invoice's", optional=True),
        Column("invoice", "id", "The invoice that it pays", optional=True),
        *_SHARED,
        _REFERENCE,
    ),
    needs=("account", "invoice"),
)
_BALANCES = Layout(
    "balances",
    "balances",
    (
        Column("account", "id", "An account, or its number"),
        *_SHARED,
        Column("due_on", "day", "When it fell or falls due", optional=True),
        _REFERENCE,
    ),
)


def read_payments(given: Given) -> tuple[pl.DataFrame, list[str]]:
    """Rows of file, row, account, invoice, holder, date, amount and reference, and warnings."""
    found = Findings()
    rows = _rows(given, _PAYMENTS, found)
    cause = "is not above zero; take the row out, and record it as a returned payment or a refund"
    found.refuse(rows, col("amount") <= 0, "amount", cause)
    found.raise_faults()
    return rows, _warnings(found)


def read_opening_balances(given: Given) -> tuple[pl.DataFrame, list[str]]:
    """Rows of file, row, account, holder, date, amount, due_on and reference, and warnings."""
    found = Findings()
    rows = _rows(given, _BALANCES, found)
    found.raise_faults()
    return rows, _warnings(found)


def _rows(given: Given, layout: Layout, found: Findings) -> pl.DataFrame:
    parts = [rows for each in gather([given]) for rows in read_side_table(each, [layout], found)]
    if not parts:
        found.raise_faults()
        name = given[0] if isinstance(given, tuple) else str(given)
        raise BadInput([Fault(name, f"has no table of {layout.name}")])
    names = ["file", "row", *(column.name for column in layout.columns)]
    return pl.concat(part.select(names) for part in parts)


def _warnings(found: Findings) -> list[str]:
    return [f"{file}: {told}" for file, told in found.warnings().select("party", "reason").rows()]
