"""What every report has: tables, and the totals that must equal the ledger's."""

from dataclasses import dataclass, field

import polars as pl
import sqlalchemy as sa
from polars import col
from sqlmodel import Session

from balancing.documents.excel.writer import Sheet
from balancing.gasday import Month
from balancing.services.core.exact_numbers import Cents
from balancing.services.receivables.general_ledger import postings
from balancing.store.frames import read_frame
from balancing.store.ledger import ENTRIES
from balancing.store.runs import DOCUMENTS, INVOICES, LINES, Filter

MONTH = col("month").dt.strftime("%Y-%m")


@dataclass(frozen=True)
class Period:
    first: Month
    last: Month
    btu_per_cf: int | None = None  # the heat content that turns therms into Mcf

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first} to {self.last}"

    def holds(self, month: sa.ColumnElement[object]) -> sa.ColumnElement[bool]:
        return month.between(self.first.first_day, self.last.first_day)


@dataclass(frozen=True)
class Tie:
    what: str
    report: Cents
    ledger: Cents


@dataclass(frozen=True)
class Report:
    sheets: list[Sheet]
    ties: list[Tie]
    notes: list[str] = field(default_factory=list)


def issued_documents(session: Session, period: Period, holder: str) -> pl.DataFrame:
    """In the order of their issue."""
    return read_frame(session, sa.select(DOCUMENTS).where(*_issued(period, holder))).sort("id")


def issued_charges(session: Session, period: Period, holder: str) -> pl.DataFrame:
    """id (of the document), code, quantity, amount, penalty: a row for each line."""
    query = sa.select(DOCUMENTS.c.id, *LINES.c["code", "quantity", "amount", "penalty"])
    where = (*_issued(period, holder), LINES.c.document_id == DOCUMENTS.c.id)
    return read_frame(session, query.where(*where))


class ServiceLedger:
    """The ledger's postings for a period's service months, whenever they were made."""

    def __init__(self, session: Session, period: Period, holder: str) -> None:
        theirs = sa.select(DOCUMENTS.c.number).where(*_issued(period, holder)).correlate(None)
        invoices = period.holds(INVOICES.c.month) & (INVOICES.c.holder == holder)
        self._rows = postings(session, invoices, ENTRIES.c.document.in_(theirs))

    def credited(self, kind: str, *accounts: str) -> int:
        """Net, to the accounts that start so, by journals of a kind."""
        named = pl.any_horizontal(col("ledger_account").str.starts_with(a) for a in accounts)
        rows = self._rows.filter(named, kind=kind)
        return int(rows["credit"].sum()) - int(rows["debit"].sum())


def total(rows: pl.DataFrame, name: str) -> int:
    return int(rows[name].sum())


def _issued(period: Period, holder: str) -> list[sa.ColumnElement[bool]]:
    return [*Filter(holder=holder).conditions(DOCUMENTS), period.holds(DOCUMENTS.c.month)]
