"""Enrollments, as they took effect."""

from dataclasses import dataclass, replace
from datetime import date

import polars as pl
import sqlalchemy as sa
from sqlmodel import select

from balancing.services.access import Caller, visible_group, visible_groups
from balancing.services.context import Context
from balancing.services.paging import FIRST_PAGE, Page, Paging, containing, page
from balancing.services.standing import standing_now
from balancing.store.facts import current, matching
from balancing.store.tables.enrollment import DefaultRecord


@dataclass(frozen=True)
class Enrollment:
    meter: str
    customer: str
    rate: str
    group: str
    supplier: str
    first_day: date
    last_day: date | None
    ended_by_default: bool = False


def list_enrollments(
    ctx: Context,
    caller: Caller,
    paging: Paging = FIRST_PAGE,
    *,
    search: str | None = None,
    group: str | None = None,
    meter: str | None = None,
) -> Page[Enrollment]:
    """By meter. A supplier sees those in its groups, and a customer those of its meters."""
    rows, meters = current("enrollments"), current("meters")
    query = (
        sa.select(
            rows.c.meter, *meters.c["customer", "rate"], *rows.c["group", "first_day", "last_day"]
        )
        .join_from(rows, meters, rows.c.meter == meters.c.meter)
        .where(containing(search, rows.c.meter, meters.c.customer))
        .order_by(rows.c.meter, rows.c.first_day)
    )
    equal = ((rows.c.group, group), (rows.c.meter, meter), (meters.c.customer, caller.customer))
    query = query.where(*(column == value for column, value in equal if value))
    with ctx.db.read() as session:
        if group:
            visible_group(session, caller, group)
        if not (caller.is_staff or caller.customer):
            mine = [row["group"] for row in visible_groups(session, caller)]
            query = query.where(rows.c.group.in_(mine))
        owners = {row["group"]: row["supplier"] for row in matching(session, "groups")}
        found = page(
            session, query, paging, lambda r: Enrollment(**r._asdict(), supplier=owners[r.group])
        )
        # A default ends an enrollment without changing its row (rule 7).
        recorded = select(DefaultRecord.group).filter_by(status="in_default")
        defaulted = {one.group for one in found.items} & set(session.exec(recorded))
        if not defaulted:
            return found
        status = standing_now(session, ctx.book, ctx.now(), defaulted)
    ended = status.rule.enrollments.filter(pl.col("ended_by_default"))
    ends = {(m, first): last for m, first, last in ended["meter", "first_day", "last_day"].rows()}
    items = [
        replace(one, last_day=ends[key], ended_by_default=True)
        if (key := (one.meter, one.first_day)) in ends
        else one
        for one in found.items
    ]
    return replace(found, items=items)
