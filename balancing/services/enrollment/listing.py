"""Enrollments, as they took effect."""

from dataclasses import dataclass, replace
from datetime import date

import polars as pl
import sqlalchemy as sa
from sqlmodel import select

from balancing.gasday import FOREVER
from balancing.services.core.access import Caller, visible_group, visible_groups
from balancing.services.core.cache import DependsOn, cached, whose
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, containing, count, page
from balancing.services.settlement.group_status import cached_status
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
    equal = ((rows.c.group, group), (rows.c.meter, meter), (meters.c.customer, caller.customer))
    chosen = [column == value for column, value in equal if value]
    with ctx.db.read() as session:
        if group:
            visible_group(session, caller, group)
        if not (caller.is_staff or caller.customer):
            chosen.append(rows.c.group.in_([g["group"] for g in visible_groups(session, caller)]))
        query = (
            sa.select(*rows.c["meter", "group", "first_day", "last_day"])
            .add_columns(*meters.c["customer", "rate"])
            .join_from(rows, meters, rows.c.meter == meters.c.meter)
            .where(*chosen, containing(search, rows.c.meter, meters.c.customer))
            .order_by(rows.c.meter, rows.c.first_day)
        )
        # Every enrollment has its meter, so only a condition on meters needs them for counting.
        counted = query if search or caller.customer else sa.select(rows.c.meter).where(*chosen)
        name = ("enrollments", whose(caller), search, group, meter)
        depends_on = DependsOn(("groups", "meters", "enrollments"))
        owners = {row["group"]: row["supplier"] for row in matching(session, "groups")}
        found = page(
            session,
            query,
            paging,
            lambda row: Enrollment(**row._asdict(), supplier=owners[row.group]),
            lambda: cached(ctx, session, name, depends_on, lambda: count(session, counted)),
        )
        recorded = select(DefaultRecord.group).filter_by(status="in_default")
        defaulted = {one.group for one in found.items} & set(session.exec(recorded))
        if not defaulted:
            return found
        # A default ends an enrollment without changing its row (rule 7).
        effective = cached_status(ctx, session, defaulted).rule.enrollments
    shown = pl.col("meter").is_in([one.meter for one in found.items])
    ends = effective.filter("ended_by_default", shown).select("meter", "last_day").rows()
    return replace(found, items=[_ended(one, ends) for one in found.items])


def _ended(enrollment: Enrollment, ends: list[tuple[str, date]]) -> Enrollment:
    first_day, last_day = enrollment.first_day, enrollment.last_day or FOREVER
    for meter, day in ends:
        if meter == enrollment.meter and first_day <= day <= last_day:
            return replace(enrollment, last_day=day, ended_by_default=True)
    return enrollment
