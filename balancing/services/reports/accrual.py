"""Revenue that was earned by the end of a month, and had not been billed by then."""

from dataclasses import dataclass

import polars as pl
import sqlalchemy as sa
from polars import col
from sqlmodel import Session, select

from balancing import units
from balancing.facts.history import as_of
from balancing.gasday import DAY, Month, day_count
from balancing.rules.invoicing.invoices import HOLDERS
from balancing.services.core.context import Context
from balancing.services.receivables.general_ledger import as_postings
from balancing.services.receivables.ledger_accounts import is_tax
from balancing.services.settlement.drafts import load_inputs
from balancing.store import runs
from balancing.store.facts import load_table
from balancing.store.frames import read_frame
from balancing.store.runs import DOCUMENTS, LINES, Filter
from balancing.store.tables.documents import MonthCheck
from balancing.tariff.rate import ONE_OFF

_LOOKS_BACK = 2  # months, for the last bill of a meter that is not read every month
_KEPT = ["holder", "account", "party", "month"]


@dataclass(frozen=True)
class Accrual:
    month: Month
    rows: pl.DataFrame  # holder, account, party, month, basis, amount
    held: list[str]  # groups and meters for which nothing could be worked out

    def postings(self, session: Session) -> pl.DataFrame:
        """Booked on the month's last day, and reversed on the next."""
        sums = self.rows.group_by("holder", "account", "month").agg(pl.sum("amount"))
        end, sides = self.month.last_day, []
        for day, series, sign in ((end, "AC", 1), (end + DAY, "AR", -1)):
            journal = pl.lit(f"{series}-{self.month}")
            rows = sums.with_columns(day=day, journal=journal, kind=pl.lit("accrual"))
            sides += [(rows, "unbilled:" + col("holder"), sign)]
            sides += [(rows, pl.lit("revenue:unbilled"), -sign)]
        return as_postings(session, sides)


def accrual(ctx: Context, session: Session, month: Month) -> Accrual:
    """Tax is left out, since it is owed only once it is billed."""
    end = month.last_day
    recent = (DOCUMENTS.c.issued_on > end) | (DOCUMENTS.c.month >= (month - _LOOKS_BACK).first_day)
    issued = _issued(session, (DOCUMENTS.c.month <= end) & recent)
    drafts, held = [issued.clear()], set[str]()
    for each in _unfinished(session, month):
        lines, holds = _drafted(ctx, session, each)
        drafts.append(lines)
        held |= holds
    lines = pl.concat([issued, *drafts], how="diagonal_relaxed").filter(~is_tax(session, ctx.book))
    basis = (
        pl.when(col("issued_on").is_null()).then(pl.lit("Draft")).otherwise(pl.lit("Issued since"))
    )
    unbilled = lines.filter((col("issued_on") > end).fill_null(True))
    since_read = _since_last_read(session, lines, month)
    rows = pl.concat([unbilled.select(*_KEPT, "amount", basis=basis), since_read])
    rows = rows.group_by(*_KEPT, "basis").agg(pl.sum("amount")).filter(col("amount") != 0)
    return Accrual(month, rows.sort(*_KEPT, "basis"), sorted(held - set(since_read["party"])))


def _issued(session: Session, which: sa.ColumnElement[bool]) -> pl.DataFrame:
    names = ("id", "subject", "account", "party", "month", "first_day", "last_day", "issued_on")
    query = sa.select(*DOCUMENTS.c[names], *LINES.c["code", "amount"])
    where = (*Filter().conditions(DOCUMENTS), which, LINES.c.document_id == DOCUMENTS.c.id)
    rows = read_frame(session, query.where(*where))
    return rows.with_columns(holder=col("subject").replace(HOLDERS)).drop("subject")


def _unfinished(session: Session, month: Month) -> list[Month]:
    """Since the first month that was issued: those that were skipped, or have holds."""
    holds = {Month.of(check.month): check.holds for check in session.exec(select(MonthCheck))}
    return [each for each in min([month, *holds]).through(month) if holds.get(each, True)]


def _drafted(ctx: Context, session: Session, month: Month) -> tuple[pl.DataFrame, set[str]]:
    """The lines of those who have been issued nothing for the month, and who of them is held."""
    inputs = load_inputs(session, ctx.book, month, carry=runs.issued_carry(session), estimate=True)
    settled, issued = inputs.settle(), runs.issued_in(session, month).documents
    parts, held = [], set[str]()
    for subject, lines, party, days in (
        ("statement", settled.statements, "group", ()),
        ("bill", settled.bills, "meter", ("first_day", "last_day")),
    ):
        holder, done = HOLDERS[subject], set(issued.filter(subject=subject)["party"])
        named = lines.select(col(party, holder, "code").cast(pl.String), "amount", *days)
        named = named.rename({party: "party", holder: "account"})
        named = named.with_columns(holder=pl.lit(holder), month=month.first_day)
        parts.append(named.filter(~col("party").is_in(list(done))))
        held |= set(settled.holds.filter(document=subject)["party"]) - done
    return pl.concat(parts, how="diagonal"), held


def _since_last_read(session: Session, lines: pl.DataFrame, month: Month) -> pl.DataFrame:
    """The days from each meter's last bill to the month's end, at that bill's amount a day."""
    bills = (
        lines.filter(col("code") != ONE_OFF, holder="customer")
        .group_by("party", "month")
        .agg(pl.sum("amount"), pl.min("first_day"), pl.max("last_day"))
        .filter(col("amount") != 0)
    )
    meters = as_of(load_table(session, "meters"), month.last_day).select(
        party="meter", account="customer", until=pl.min_horizontal("last_day", month.last_day)
    )
    left = (col("until") - col("last_day")).dt.total_days()
    return (
        bills.sort("last_day")
        .unique("party", keep="last")
        .join(meters, on="party")
        .filter(left > 0)
        .with_columns(holder=pl.lit("customer"), month=month.first_day)
        .select(
            *_KEPT,
            amount=units.share(col("amount"), left, day_count()),
            basis=pl.lit("Estimate since the last read"),
        )
    )
