"""The general ledger with its accrual, and the aging of its receivables."""

from datetime import date

import polars as pl
from polars import col
from sqlmodel import Session

from balancing.documents.excel.writer import Column, Sheet
from balancing.documents.issue_files import ledger_file
from balancing.documents.output_folder import as_csv
from balancing.errors import Refused
from balancing.gasday import DAY, Month
from balancing.rules.invoicing.invoices import is_over
from balancing.rules.receivables.aging import BUCKETS, aged
from balancing.services.core.access import Caller
from balancing.services.core.context import Context
from balancing.services.core.downloads import CSV, File
from balancing.services.receivables.aging import items_open
from balancing.services.receivables.general_ledger import journal, posted_between, receivable_on
from balancing.services.reports.accrual import Accrual, accrual
from balancing.services.reports.report import MONTH, Period, Report, Tie, total
from balancing.words import listing

_SIDES = [Column(side.capitalize(), side, "money", summed=True) for side in ("debit", "credit")]
_ACCOUNT = [Column("GL account", "gl_account"), Column("Ledger account", "ledger_account")]
_SERVICE = Column("Service month", "service_month")
_WHOSE = [Column("Account", "account"), Column("Holder", "holder")]


def export(
    ctx: Context, caller: Caller, first_day: date, last_day: date, accrue: Month | None = None
) -> tuple[pl.DataFrame, list[str]]:
    """The postings of those days, with a month's accrual and its reversal, and any warnings."""
    rows = journal(ctx, caller, first_day, last_day)
    if accrue is None:
        return rows, []
    if not is_over(accrue, ctx.book, ctx.now()):
        raise Refused("month_not_over", f"{accrue} is not over, so it has no accrual yet.")
    with ctx.db.read() as session:
        found = accrual(ctx, session, accrue)
        return _merged(rows, found.postings(session)), _left_out(found)


def ledger_download(
    ctx: Context, caller: Caller, first_day: date, last_day: date, accrue: Month | None = None
) -> File:
    content = as_csv(ledger_file(export(ctx, caller, first_day, last_day, accrue)[0]))
    return File(f"ledger-{first_day}-to-{last_day}.csv", CSV, content)


def ledger_report(ctx: Context, session: Session, period: Period) -> Report:
    first_day, last_day = period.first.first_day, period.last.last_day
    rows, sheets = posted_between(session, first_day, last_day), []
    notes = [f"{period.last} is not over, so it has no accrual yet."]
    if is_over(period.last, ctx.book, ctx.now()):
        found = accrual(ctx, session, period.last)
        rows = _merged(rows, found.postings(session))
        heads = [*_WHOSE, Column("Group or meter", "party"), _SERVICE, Column("Basis", "basis")]
        accrued = found.rows.with_columns(service_month=MONTH)
        sheets = [Sheet("Accrual", [*heads, Column("Amount", "amount", "money", True)], accrued)]
        notes = [
            f"The accrual is what was earned and not yet billed on {last_day}, without tax. The"
            f" postings also reverse it on {last_day + DAY}; the totals stop before that.",
            *_left_out(found),
        ]
    if unnumbered := set(rows.filter(col("gl_account").is_null())["ledger_account"]):
        notes.append(f"These have no account number of yours yet: {listing(unnumbered)}.")
    key = ["gl_account", "ledger_account", "service_month"]
    totals = rows.filter(col("day") <= last_day).group_by(key).agg(pl.sum("debit", "credit"))
    owed = totals.filter(col("ledger_account").str.starts_with("receivable"))
    closing, opening = (
        total(items_open(session, day), "amount") for day in (last_day, first_day - DAY)
    )
    posted = [Column("Posted", "day", "day"), _SERVICE, Column("Journal", "journal")]
    return Report(
        [
            Sheet("Totals", [*_ACCOUNT, _SERVICE, *_SIDES], totals.sort(key[1:])),
            *sheets,
            Sheet("Postings", [*posted, Column("Kind", "kind"), *_WHOSE, *_ACCOUNT, *_SIDES], rows),
        ],
        [
            Tie("Debits, against credits", total(totals, "debit"), total(totals, "credit")),
            Tie(
                "Change in what accounts owe",
                closing - opening,
                total(owed, "debit") - total(owed, "credit"),
            ),
        ],
        notes,
    )


def aging_report(ctx: Context, session: Session, period: Period) -> Report:
    day = min(period.last.last_day, ctx.today())
    rows = aged(items_open(session, day), day)
    titles = {**BUCKETS, "total": "Total"}
    figures = (Column(title, name, "money", summed=True) for name, title in titles.items())
    return Report(
        [Sheet("Aging", [*_WHOSE, *figures], rows)],
        [Tie("Receivables", total(rows, "total"), receivable_on(session, day))],
        [f"Balances are at the end of {day}, by days past due. A credit counts as current."],
    )


def _merged(posted: pl.DataFrame, accrued: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([posted, accrued]).sort("day", maintain_order=True)


def _left_out(found: Accrual) -> list[str]:
    told = f"Nothing is accrued for these, because their inputs are missing: {listing(found.held)}."
    return [told] if found.held else []
