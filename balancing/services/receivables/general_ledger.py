"""The books as double entries, for the utility's general ledger."""

from dataclasses import dataclass
from datetime import date

import polars as pl
import sqlalchemy as sa
from polars import col
from sqlmodel import Session

from balancing.documents.issue_files import ledger_file
from balancing.documents.output_folder import as_csv
from balancing.errors import Refused
from balancing.services.core.access import (
    SETTLEMENT,
    Caller,
    require,
)
from balancing.services.core.context import Context
from balancing.services.core.downloads import CSV, File
from balancing.services.core.exact_numbers import Cents
from balancing.services.core.paging import (
    FIRST_PAGE,
    Page,
    Paging,
    frame_page,
)
from balancing.services.receivables.debt_transfers import SHARED_DEBT
from balancing.store.frames import read_frame
from balancing.store.ledger import ENTRIES
from balancing.store.runs import DOCUMENTS, INVOICES, LINES, Filter
from balancing.tariff.rate import ONE_OFF

_HEAD = ["day", "journal", "kind", "holder", "account"]


@dataclass(frozen=True)
class Posting:
    day: date
    journal: str
    kind: str
    holder: str
    account: str
    ledger_account: str
    debit: Cents
    credit: Cents


@dataclass(frozen=True)
class LedgerTotal:
    ledger_account: str
    debit: Cents
    credit: Cents


def list_postings(
    ctx: Context, caller: Caller, first_day: date, last_day: date, paging: Paging = FIRST_PAGE
) -> Page[Posting]:
    return frame_page(Posting, journal(ctx, caller, first_day, last_day), paging)


def ledger_totals(
    ctx: Context, caller: Caller, first_day: date, last_day: date
) -> list[LedgerTotal]:
    postings = journal(ctx, caller, first_day, last_day)
    totals = postings.group_by("ledger_account").agg(pl.sum("debit", "credit"))
    return [LedgerTotal(*row) for row in totals.sort("ledger_account").rows()]


def ledger_download(ctx: Context, caller: Caller, first_day: date, last_day: date) -> File:
    content = as_csv(ledger_file(journal(ctx, caller, first_day, last_day)))
    return File(f"ledger-{first_day}-to-{last_day}.csv", CSV, content)


def journal(
    ctx: Context, caller: Caller, first_day: date = date.min, last_day: date = date.max
) -> pl.DataFrame:
    """day, journal, kind, holder, account, ledger_account, debit, credit (cents).

    Each invoice and entry is one journal. An invoice's debit is its own stored amount and its
    credits are its lines', so books that had been altered would not balance, and are refused.
    """
    require(caller, SETTLEMENT)
    if last_day < first_day:
        raise Refused("bad_days", f"The last day, {last_day}, is before the first, {first_day}.")
    dated = (*Filter().conditions(INVOICES), INVOICES.c.issued_on.between(first_day, last_day))
    total = sa.cast(sa.func.sum(LINES.c.amount), sa.BigInteger).label("amount")
    by_code = (
        sa.select(INVOICES.c.number.label("journal"), LINES.c.code, total)
        .where(*dated, DOCUMENTS.c.run_id == INVOICES.c.run_id)
        .where(DOCUMENTS.c.account == INVOICES.c.account, DOCUMENTS.c.invoice == INVOICES.c.number)
        .where(LINES.c.document_id == DOCUMENTS.c.id)
        .group_by(INVOICES.c.number, LINES.c.code)
    )
    with ctx.db.read() as session:
        invoices = read_frame(session, sa.select(INVOICES).where(*dated))
        charges = read_frame(session, by_code)
        within = ENTRIES.c.day.between(first_day, last_day)
        entries = read_frame(session, sa.select(ENTRIES).where(within))
    invoices = invoices.with_columns(day="issued_on", journal="number", kind=pl.lit("invoice"))
    entries = entries.with_columns(journal="EN-" + col("number").cast(pl.String).str.zfill(7))
    receivable = "receivable:" + col("holder")
    other_side = (
        pl.when(kind="payment")
        .then(pl.lit("cash"))
        .when(kind="waiver")
        .then("waived:" + col("code"))
        .when(kind="write_off")
        .then(pl.lit("bad_debt"))
        .when(kind="opening")
        .then(pl.lit("opening_balance"))
        .when(kind=SHARED_DEBT)  # the customers' bills credit it with as much
        .then(pl.lit(f"revenue:{ONE_OFF}"))
        .otherwise("revenue:" + col("kind"))
    )
    sides = [
        (invoices, receivable, 1),
        (charges.join(invoices.select(_HEAD), on="journal"), "revenue:" + col("code"), -1),
        (entries, receivable, 1),
        (entries, other_side, -1),
    ]
    postings = pl.concat(
        rows.select(*_HEAD, ledger_account=account, amount=col("amount") * sign)
        for rows, account, sign in sides
    ).filter(col("amount") != 0)
    uneven = postings.group_by("journal").agg(pl.sum("amount")).filter(col("amount") != 0)
    if uneven.height:
        first = uneven["journal"].sort()[0]
        raise Refused("unbalanced", f"{first} is not the sum of its lines. Run `citygate verify`.")
    return postings.sort("day", "journal", "ledger_account").select(
        *_HEAD, "ledger_account", debit=col("amount").clip(0), credit=(-col("amount")).clip(0)
    )


def receivable_on(session: Session, day: date) -> int:
    """The balance of the receivable accounts at the end of a day."""
    invoiced = (*Filter().conditions(INVOICES), INVOICES.c.issued_on <= day)
    sums = (
        sa.select(sa.func.sum(INVOICES.c.amount)).where(*invoiced),
        sa.select(sa.func.sum(ENTRIES.c.amount)).where(ENTRIES.c.day <= day),
    )
    return sum(int(session.connection().scalar(query) or 0) for query in sums)
