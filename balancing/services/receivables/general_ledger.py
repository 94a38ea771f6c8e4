"""The books as double entries, for the utility's general ledger."""

from dataclasses import dataclass
from datetime import date

import polars as pl
import sqlalchemy as sa
from polars import col
from sqlmodel import Session

from balancing.errors import Refused
from balancing.services.core.access import (
    SETTLEMENT,
    Caller,
    require,
)
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents
from balancing.services.core.paging import (
    FIRST_PAGE,
    Page,
    Paging,
    frame_page,
)
from balancing.services.receivables.debt_transfers import SHARED_DEBT
from balancing.services.receivables.ledger_accounts import gl_account, is_tax
from balancing.store.frames import read_frame
from balancing.store.ledger import ENTRIES
from balancing.store.runs import DOCUMENTS, INVOICES, LINES, Filter, issued_runs
from balancing.tariff.rate import ONE_OFF

_HEAD = ["day", "journal", "kind", "holder", "account"]
_OTHER_SIDES = {
    "payment": "cash",
    "write_off": "bad_debt",
    "opening": "opening_balance",
    SHARED_DEBT: f"revenue:{ONE_OFF}",  # the customers' bills credit it with as much
}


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
    service_month: str | None  # of an invoice, or of the document that an entry is about
    gl_account: str | None  # the utility's own number


@dataclass(frozen=True)
class LedgerTotal:
    ledger_account: str
    gl_account: str | None
    debit: Cents
    credit: Cents


def list_postings(
    ctx: Context, caller: Caller, first_day: date, last_day: date, paging: Paging = FIRST_PAGE
) -> Page[Posting]:
    return frame_page(Posting, journal(ctx, caller, first_day, last_day), paging)


def ledger_totals(
    ctx: Context, caller: Caller, first_day: date, last_day: date
) -> list[LedgerTotal]:
    rows = journal(ctx, caller, first_day, last_day)
    totals = rows.group_by("ledger_account", "gl_account").agg(pl.sum("debit", "credit"))
    return [LedgerTotal(*row) for row in totals.sort("ledger_account").rows()]


def journal(
    ctx: Context, caller: Caller, first_day: date = date.min, last_day: date = date.max
) -> pl.DataFrame:
    """The columns of `Posting`, by posting date."""
    require(caller, SETTLEMENT)
    if last_day < first_day:
        raise Refused("bad_days", f"The last day, {last_day}, is before the first, {first_day}.")
    with ctx.db.read() as session:
        return posted_between(session, first_day, last_day)


def posted_between(session: Session, first_day: date, last_day: date) -> pl.DataFrame:
    days = (first_day, last_day)
    return postings(session, INVOICES.c.issued_on.between(*days), ENTRIES.c.day.between(*days))


def postings(
    session: Session, of_invoices: sa.ColumnElement[bool], of_entries: sa.ColumnElement[bool]
) -> pl.DataFrame:
    """Each invoice and entry is one journal.

    An invoice's debit is its own stored amount and its credits are its lines', so books that had
    been altered would not balance, and are refused.
    """
    chosen = (*Filter().conditions(INVOICES), of_invoices)
    total = sa.cast(sa.func.sum(LINES.c.amount), sa.BigInteger).label("amount")
    by_code = (
        sa.select(INVOICES.c.number.label("journal"), LINES.c.code, total)
        .where(*chosen, DOCUMENTS.c.run_id == INVOICES.c.run_id)
        .where(DOCUMENTS.c.account == INVOICES.c.account, DOCUMENTS.c.invoice == INVOICES.c.number)
        .where(LINES.c.document_id == DOCUMENTS.c.id)
        .group_by(INVOICES.c.number, LINES.c.code)
    )
    about = (DOCUMENTS.c.number == ENTRIES.c.document) & DOCUMENTS.c.run_id.in_(issued_runs())
    with_months = sa.select(ENTRIES, DOCUMENTS.c.month).outerjoin_from(ENTRIES, DOCUMENTS, about)
    invoices = read_frame(session, sa.select(INVOICES).where(*chosen))
    invoices = invoices.with_columns(day="issued_on", journal="number", kind=pl.lit("invoice"))
    charges = read_frame(session, by_code).join(invoices.select(*_HEAD, "month"), on="journal")
    entries = read_frame(session, with_months.where(of_entries))
    entries = entries.with_columns(journal="EN-" + col("number").cast(pl.String).str.zfill(7))
    receivable, tax = "receivable:" + col("holder"), is_tax(session)

    def by_charge(heading: str) -> pl.Expr:
        return pl.when(tax).then("liability:" + col("code")).otherwise(f"{heading}:" + col("code"))

    other_side = (
        pl.when(kind="waiver")
        .then(by_charge("waived"))
        .otherwise(col("kind").replace_strict(_OTHER_SIDES, default="revenue:" + col("kind")))
    )
    sides = [
        *((invoices, receivable, 1), (charges, by_charge("revenue"), -1)),
        *((entries, receivable, 1), (entries, other_side, -1)),
    ]
    return as_postings(session, sides)


def as_postings(session: Session, sides: list[tuple[pl.DataFrame, pl.Expr, int]]) -> pl.DataFrame:
    """Each side is rows with an amount, their ledger account, and 1 to debit or -1 to credit."""
    rows = pl.concat(
        side.select(*_HEAD, "month", ledger_account=account, amount=col("amount") * sign)
        for side, account, sign in sides
    ).filter(col("amount") != 0)
    uneven = rows.group_by("journal").agg(pl.sum("amount")).filter(col("amount") != 0)
    if uneven.height:
        first = uneven["journal"].sort()[0]
        raise Refused("unbalanced", f"{first} is not the sum of its lines. Run `citygate verify`.")
    return rows.sort("day", "journal", "account", "month", "ledger_account").select(
        *(*_HEAD, "ledger_account"),
        debit=col("amount").clip(0),
        credit=(-col("amount")).clip(0),
        service_month=col("month").dt.strftime("%Y-%m"),
        gl_account=gl_account(session),
    )


def receivable_on(session: Session, day: date) -> int:
    """The balance of the receivable accounts at the end of a day."""
    invoiced = (*Filter().conditions(INVOICES), INVOICES.c.issued_on <= day)
    sums = (
        sa.select(sa.func.sum(INVOICES.c.amount)).where(*invoiced),
        sa.select(sa.func.sum(ENTRIES.c.amount)).where(ENTRIES.c.day <= day),
    )
    return sum(int(session.connection().scalar(query) or 0) for query in sums)
