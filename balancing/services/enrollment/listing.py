"""Enrollments, as they took effect."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session, select

from balancing.facts.history import IDS
from balancing.gasday import FOREVER
from balancing.services.core.access import (
    Caller,
    group_days,
    meter_days,
    visible_group,
)
from balancing.services.core.cache import DependsOn, cached, whose
from balancing.services.core.context import Context
from balancing.services.core.own_days import OwnDays
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, containing, count, page
from balancing.services.settlement.group_status import cached_status
from balancing.store.facts import current, current_on, matching, pick_rows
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
    """By meter. A supplier sees those in its groups, and a customer those of its meters.

    Each sees an enrollment for its own days only.
    """
    today = ctx.today()
    rows, meters = current("enrollments"), current_on("meters", today)
    chosen = [
        rows.c[name] == value for name, value in (("group", group), ("meter", meter)) if value
    ]
    key, days_of = ("meter", meter_days) if caller.customer else ("group", group_days)
    searched = [rows.c.meter] if caller.customer else [rows.c.meter, meters.c.customer]
    with ctx.db.read() as session:
        if group:
            visible_group(session, caller, group)
        own = days_of(session, caller)
        chosen.append(own.in_sql(*rows.c[key, "first_day", "last_day"]))
        query = sa.select(*rows.c["meter", "group", "first_day", "last_day"]).where(*chosen)
        if search:
            query = query.where(rows.c.meter == meters.c.meter, containing(search, *searched))
        name = ("enrollments", whose(caller), search, group, meter)
        depends_on = DependsOn(("groups", "meters", "enrollments"), given=today)
        listed = page(
            session,
            query.order_by(rows.c.meter, rows.c.first_day),
            paging,
            lambda row: row._asdict(),
            lambda: cached(ctx, session, name, depends_on, lambda: count(session, query)),
        )
        items = _with_parties(session, [_own_part(row, own, key) for row in listed.items], today)
        found = listed.with_items(items)
        recorded = select(DefaultRecord.group).filter_by(status="in_default")
        defaulted = {one.group for one in found.items} & set(session.exec(recorded))
        if not defaulted:
            return found
        # A default ends an enrollment without changing its row (rule 7).
        effective = cached_status(ctx, session, defaulted).rule.enrollments
    shown = pl.col("meter").is_in([one.meter for one in found.items])
    ends = effective.filter("ended_by_default", shown).select("meter", "last_day").rows()
    return replace(found, items=[_ended(one, ends) for one in found.items])


def _own_part(row: dict[str, Any], own: OwnDays, key: str) -> dict[str, Any]:
    whole = row["first_day"], row["last_day"] or FOREVER
    first_day, last_day = own.within(row[key], *whole) or whole
    return row | {"first_day": first_day, "last_day": None if last_day == FOREVER else last_day}


def _with_parties(session: Session, rows: list[dict[str, Any]], today: date) -> list[Enrollment]:
    """The customer, rate and supplier are those of today, or of the enrolled day nearest to it."""
    known: dict[tuple[str, str], list[dict[str, Any]]] = defaultdict(list)
    for table, name in IDS.items():
        for each in matching(session, table, **{name: sorted({row[name] for row in rows})}):
            known[name, each[name]].append(each)
    found = []
    for row in rows:
        day = min(max(today, row["first_day"]), row["last_day"] or FOREVER)
        group, meter = (pick_rows(known[n, row[n]], n, day)[row[n]] for n in IDS.values())
        found.append(
            Enrollment(
                **row, customer=meter["customer"], rate=meter["rate"], supplier=group["supplier"]
            )
        )
    return found


def _ended(enrollment: Enrollment, ends: list[tuple[str, date]]) -> Enrollment:
    first_day, last_day = enrollment.first_day, enrollment.last_day or FOREVER
    for meter, day in ends:
        if meter == enrollment.meter and first_day <= day <= last_day:
            return replace(enrollment, last_day=day, ended_by_default=True)
    return enrollment
