"""The aging report: what each account owed at the end of a day, by days past due."""

from dataclasses import dataclass
from datetime import date

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.documents.issue_files import aging_file
from balancing.documents.output_folder import as_csv
from balancing.rules.receivables.aging import BUCKETS, aged, open_items
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.downloads import CSV, File
from balancing.services.core.exact_numbers import Cents
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, frame_page, shaped
from balancing.services.receivables.general_ledger import receivable_on
from balancing.services.receivables.payment_queue import waiting_amount
from balancing.store.frames import read_frame
from balancing.store.ledger import ENTRIES
from balancing.store.runs import DOCUMENTS, Filter


@dataclass(frozen=True)
class Aged:
    current: Cents
    days_1_30: Cents
    days_31_60: Cents
    days_61_90: Cents
    over_90: Cents
    total: Cents


@dataclass(frozen=True)
class AgedAccount(Aged):
    holder: str
    account: str


@dataclass(frozen=True)
class Aging:
    as_of: date
    accounts: Page[AgedAccount]
    totals: Aged
    ledger: Cents  # the general ledger's receivables on that day
    unmatched: Cents  # payments in the queue, which no account has yet


def aging_report(
    ctx: Context, caller: Caller, as_of: date | None = None, paging: Paging = FIRST_PAGE
) -> Aging:
    day, rows = aged_accounts(ctx, caller, as_of)
    totals = shaped(Aged, rows.select(pl.sum(*BUCKETS, "total")).row(0, named=True))
    with ctx.db.read() as session:
        ledger, unmatched = receivable_on(session, day), waiting_amount(session, day)
    return Aging(day, frame_page(AgedAccount, rows, paging), totals, ledger, unmatched)


def aging_download(ctx: Context, caller: Caller, as_of: date | None = None) -> File:
    day, rows = aged_accounts(ctx, caller, as_of)
    return File(f"aging-{day}.csv", CSV, as_csv(aging_file(rows)))


def aged_accounts(ctx: Context, caller: Caller, as_of: date | None) -> tuple[date, pl.DataFrame]:
    """The day, which is today unless given, and the accounts that had a balance then."""
    require(caller, SETTLEMENT)
    day = as_of or ctx.today()
    with ctx.db.read() as session:
        return day, aged(items_open(session, day), day)


def items_open(session: Session, day: date, **whose: str) -> pl.DataFrame:
    """`whose` is a holder and an account, or nothing for all."""
    names = ("number", "kind", "subject", "original", "account", "amount", "due_on")
    theirs = Filter(holder=whose.get("holder"), account=whose.get("account")).conditions(DOCUMENTS)
    documents = sa.select(*DOCUMENTS.c[names]).where(*theirs, DOCUMENTS.c.issued_on <= day)
    entries = sa.select(ENTRIES).filter_by(**whose).where(ENTRIES.c.day <= day)
    return open_items(read_frame(session, documents), read_frame(session, entries))
