"""Payments, waivers and late charges as a list, and the general ledger as totals and a file."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import polars as pl
import sqlalchemy as sa

from balancing.documents.issue_files import ledger_file
from balancing.documents.output_folder import as_csv
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.downloads import File
from balancing.services.core.exact_numbers import Cents
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, containing, page, shaped
from balancing.services.receivables import general_ledger
from balancing.services.receivables.account_views import LedgerEntry
from balancing.store.ledger import ENTRIES

CSV = "text/csv"
EntryKind = Literal["payment", "waiver", "late_charge"]


@dataclass(frozen=True)
class ListedEntry(LedgerEntry):
    reversed_by: int | None


@dataclass(frozen=True)
class LedgerTotal:
    ledger_account: str
    debit: Cents
    credit: Cents


def list_entries(
    ctx: Context,
    caller: Caller,
    paging: Paging = FIRST_PAGE,
    *,
    kind: EntryKind | None = None,
    search: str | None = None,
    number: int | None = None,
) -> Page[ListedEntry]:
    """Newest first."""
    require(caller, SETTLEMENT)
    undoing, columns = ENTRIES.alias(), ENTRIES.c
    query = (
        sa.select(ENTRIES, undoing.c.number.label("reversed_by"))
        .outerjoin(undoing, undoing.c.reverses == columns.number)
        .where(containing(search, *columns["account", "document", "reference", "reason"]))
        .where(
            *(c == value for c, value in ((columns.kind, kind), (columns.number, number)) if value)
        )
        .order_by(columns.number.desc())
    )
    with ctx.db.read() as session:
        return page(session, query, paging, lambda row: shaped(ListedEntry, row._mapping))


def ledger_totals(
    ctx: Context, caller: Caller, first_day: date, last_day: date
) -> list[LedgerTotal]:
    postings = _journal(ctx, caller, first_day, last_day)
    totals = postings.group_by("ledger_account").agg(pl.sum("debit", "credit"))
    return [LedgerTotal(*row) for row in totals.sort("ledger_account").rows()]


def ledger_copy(ctx: Context, caller: Caller, first_day: date, last_day: date) -> File:
    content = as_csv(ledger_file(_journal(ctx, caller, first_day, last_day)))
    return File(f"ledger-{first_day}-to-{last_day}.csv", CSV, content)


def _journal(ctx: Context, caller: Caller, first_day: date, last_day: date) -> pl.DataFrame:
    require(caller, SETTLEMENT)
    return general_ledger.journal(ctx.db, first_day, last_day)
