"""Looking over a month's latest draft before it is issued."""

from dataclasses import dataclass
from typing import Literal

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.findings import holds_in
from balancing.gasday import Month
from balancing.services.closing.month_status import Hold, finished_draft
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.cache import DependsOn, cached
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents, Therms
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, frame_page, page_of
from balancing.services.settlement.drafts import draft
from balancing.services.tasks.archives import result_frame, with_text
from balancing.services.tasks.queue import TaskRecord
from balancing.services.tasks.results import Drafted
from balancing.store.runs import DOCUMENTS, Filter, issued_runs

Subject = Literal["statement", "bill"]
# A draft's part, and its names for party, account, schedule and therms.
_PARTS: dict[Subject, tuple[str, tuple[str, ...]]] = {
    "statement": ("statements", ("group", "supplier", "tariff", "usage")),
    "bill": ("bills", ("meter", "customer", "rate_id", "therms")),
}
_SUM = sa.cast(sa.func.sum(DOCUMENTS.c.amount), sa.BigInteger)


@dataclass(frozen=True)
class IssuedTotal:
    subject: str  # statement or bill
    originals: int
    adjustments: int
    amount: Cents  # of both


@dataclass(frozen=True)
class BesideLastMonth:
    """What was issued includes its adjustments, and is empty if there is none."""

    party: str
    account: str
    schedule: str
    therms: Therms
    estimated: bool
    amount: Cents
    last_month: Cents | None
    change: Cents | None
    issued: Cents | None  # for this month


def issued_totals(ctx: Context, caller: Caller, month: Month) -> list[IssuedTotal]:
    require(caller, SETTLEMENT)
    adjustments = sa.func.count(DOCUMENTS.c.original)
    query = (
        sa.select(DOCUMENTS.c.subject, sa.func.count() - adjustments, adjustments, _SUM)
        .where(*Filter(month).conditions(DOCUMENTS))
        .group_by(DOCUMENTS.c.subject)
        .order_by(DOCUMENTS.c.subject.desc())
    )
    with ctx.db.read() as session:
        run = session.connection().execute
        depends_on = DependsOn((), given=set(run(issued_runs(month)).scalars()))
        return cached(
            ctx,
            session,
            ("issued", month),
            depends_on,
            lambda: [IssuedTotal(*r) for r in run(query)],
        )


def beside_last_month(
    ctx: Context,
    caller: Caller,
    month: Month,
    subject: Subject,
    paging: Paging = FIRST_PAGE,
    search: str | None = None,
) -> Page[BesideLastMonth]:
    """The largest difference from what was issued first, then the largest change."""
    rows = _drafted(ctx, finished_draft(ctx, caller, month), subject)
    rows = with_text(rows, search, pl.col("party", "account", "schedule"))
    with ctx.db.read() as session:
        for name, each in (("last_month", month - 1), ("issued", month)):
            rows = rows.join(_issued(session, each, subject, name), on="party", how="left")
    rows = rows.with_columns(change=pl.col("amount") - pl.col("last_month"))
    to_adjust = (pl.col("amount") - pl.col("issued")).fill_null(0)
    ordered = rows.sort(-to_adjust.abs(), -pl.coalesce("change", "amount").abs(), "party")
    return frame_page(BesideLastMonth, ordered, paging)


def estimated_for(
    ctx: Context, caller: Caller, month: Month, paging: Paging = FIRST_PAGE
) -> Page[Hold]:
    """What rests on an estimate, and what it would be held for without one, on today's facts."""
    task = finished_draft(ctx, caller, month)
    assert isinstance(task.result, Drafted)
    parties = [
        (party, subject)
        for subject in _PARTS
        for party in _drafted(ctx, task, subject).filter("estimated")["party"]
    ]
    shown = page_of(parties, paging)
    holds: dict[tuple[str, str], Hold] = {}
    if shown.items:
        groups, meters = ([p for p, its in shown.items if its == subject] for subject in _PARTS)
        strict = draft(
            ctx.db, ctx.book, month, as_of=task.result.as_of, groups=groups, meters=meters
        )
        rows = holds_in(strict.findings).to_dicts()
        holds = {(row["party"], row["document"]): Hold(**row) for row in rows}
    otherwise = "a read was given as an estimate, or has come since the draft"
    return shown.with_items(
        holds.get(one, Hold(*one, otherwise, "estimated_read")) for one in shown.items
    )


def _drafted(ctx: Context, task: TaskRecord, subject: Subject) -> pl.DataFrame:
    part, (party, account, schedule, therms) = _PARTS[subject]
    named = result_frame(ctx, task, part).select(
        "estimated", "amount", party=party, account=account, schedule=schedule, therms=therms
    )
    return named.with_columns(pl.col("party", "account", "schedule").cast(pl.String))


def _issued(session: Session, month: Month, subject: Subject, name: str) -> pl.DataFrame:
    query = (
        sa.select(DOCUMENTS.c.party, _SUM)
        .where(*Filter(month).conditions(DOCUMENTS), DOCUMENTS.c.subject == subject)
        .group_by(DOCUMENTS.c.party)
    )
    rows = [tuple(row) for row in session.connection().execute(query)]
    return pl.DataFrame(rows, {"party": pl.String, name: pl.Int64}, orient="row")
