"""The list to go through before issuing, and who has acknowledged each item."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session, select

from balancing.errors import Refused
from balancing.findings import warnings_from
from balancing.gasday import Month, day_count
from balancing.rules.closing.review import review_items, to_acknowledge
from balancing.rules.invoicing.adjustments import KEY
from balancing.rules.settlement.result import Settlement
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.orders.review import ChargeToReview, unreached_charges, with_review_warnings
from balancing.services.receivables.shared_debts import shared_debts
from balancing.services.settlement.issuing import issued_months, months_to_revisit
from balancing.store import runs
from balancing.store.database import lock
from balancing.store.frames import read_frame
from balancing.store.tables.reviews import Acknowledgement
from balancing.words import counted

_NAMED = 3


@dataclass(frozen=True)
class ReviewItem:
    key: str
    code: str
    party: str
    text: str
    acknowledged_by: str | None
    acknowledged_at: datetime | None


@dataclass(frozen=True)
class Review:
    settlement: Settlement  # with a warning for each of `flagged`
    flagged: list[ChargeToReview]
    revisit: dict[Month, str]  # the other months that may need issuing again, and why
    every: pl.DataFrame  # code, party, text
    items: list[ReviewItem]  # those to acknowledge


def review(ctx: Context, settlement: Settlement, issuing: Collection[Month] = ()) -> Review:
    """Of a settlement fresh from the rules. Months that one is `issuing` too need no reminder."""
    month, flagged = settlement.month, unreached_charges(ctx.db, ctx.book, settlement)
    settlement = with_review_warnings(settlement, flagged)
    revisit = months_to_revisit(ctx.db, ctx.book, issued_months(ctx.db) - {month, *issuing})
    others = {other: f"may need issuing again: {why}" for other, why in revisit.items()}
    with ctx.db.read() as session:
        last_month, issued = (_issued(session, each) for each in (month - 1, month))
        earlier = runs.months_with_runs(session)
        overshared = [
            ("overshared", d.supplier, d.warning) for d in shared_debts(session) if d.warning
        ]
    if earlier and earlier[0] < month - 1 and month - 1 not in earlier:
        others[month - 1] = "has not been issued, though earlier months have"
    every = review_items(
        settlement.with_findings(warnings_from(overshared)), last_month, issued, others
    )
    items = with_acknowledgements(ctx, month, to_acknowledge(every))
    return Review(settlement, flagged, revisit, every, items)


def with_acknowledgements(ctx: Context, month: Month, listed: pl.DataFrame) -> list[ReviewItem]:
    """`listed` is from `to_acknowledge`."""
    with ctx.db.read() as session:
        seen = {
            one.key: (one.acknowledged_by, one.acknowledged_at) for one in _seen(session, month)
        }
    return [
        ReviewItem(key, code, party, text, *seen.get(key, (None, None)))
        for key, code, party, text in listed.rows()
    ]


def require_acknowledged(month: Month, items: list[ReviewItem]) -> None:
    if open_items := [item for item in items if not item.acknowledged_by]:
        named = "; ".join(f"{item.party} {item.text}" for item in open_items[:_NAMED])
        count = counted(len(open_items), "item")
        raise Refused(
            "not_reviewed",
            f"{month} was not issued, because nobody has acknowledged {count} of its review,"
            f" such as: {named}.",
        )


def acknowledge(
    ctx: Context, caller: Caller, month: Month, items: list[ReviewItem], keys: Collection[str]
) -> int:
    """Record the caller's name against some of the review's `items`. Gives how many were new."""
    require(caller, SETTLEMENT)
    known = {item.key: item for item in items}
    if unknown := [key for key in keys if key not in known]:
        raise Refused(
            "no_such_item", f"The review of {month} has no item {unknown[0]}. It may have changed."
        )
    with ctx.db.write() as session:
        lock(session, f"review:{month}")
        new = sorted(set(keys) - {one.key for one in _seen(session, month)})
        now = ctx.now()
        for item in map(known.__getitem__, new):
            session.add(
                Acknowledgement(
                    month=month.first_day,
                    key=item.key,
                    code=item.code,
                    party=item.party,
                    text=item.text,
                    acknowledged_by=caller.name,
                    acknowledged_at=now,
                )
            )
        if new:
            audit(session, caller, now, "review.acknowledge", str(month), items=len(new))
    return len(new)


def _seen(session: Session, month: Month) -> list[Acknowledgement]:
    return list(session.exec(select(Acknowledgement).filter_by(month=month.first_day)))


def _issued(session: Session, month: Month) -> pl.DataFrame:
    """KEY, schedule, last_day, usage, days, amount: a month's documents with their adjustments."""
    columns = runs.DOCUMENTS.c[
        ("id", "kind", *KEY, "schedule", "first_day", "last_day", "usage", "amount")
    ]
    query = sa.select(*columns).where(*runs.Filter(month).conditions(runs.DOCUMENTS))
    rows = read_frame(session, query).sort("id").with_columns(days=day_count().cast(pl.Int64))
    # An adjustment has the usage as it now stands, and only the difference in amount.
    adjusted = (pl.col("kind") == "adjustment").any()
    latest = pl.last("schedule", "last_day", "usage", "days")
    totals = rows.group_by(KEY).agg(latest, pl.sum("amount"), adjusted=adjusted)
    taken_back = pl.col("adjusted") & (pl.col("amount") == 0) & (pl.col("usage") == 0)
    return totals.filter(~taken_back).drop("adjusted")
