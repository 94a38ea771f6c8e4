"""Monthly estimates of a group's daily nominations: filing them, and reminders."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session

from balancing import units
from balancing.errors import Refused
from balancing.gasday import Month, add_business_days
from balancing.rules.nominations.validation import estimate_due
from balancing.services.core.access import (
    CONTROL,
    STAFF,
    SUPPLIER,
    SYSTEM,
    Caller,
    group_days,
    require,
    visible_group,
    visible_groups,
)
from balancing.services.core.arrival import arrived_at
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Dth, MonthName
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page, page_of
from balancing.services.nominations.versions import hold
from balancing.services.notices import posting
from balancing.store.facts import current
from balancing.store.queries import any_row
from balancing.store.tables import table_of
from balancing.store.tables.nominations import EstimateVersion
from balancing.tariff.book import TariffBook

REMINDER_BUSINESS_DAYS = 3
_ESTIMATES = table_of(EstimateVersion)
_NEWEST_FIRST = sa.select(_ESTIMATES).order_by(_ESTIMATES.c.id.desc())
_OF_SOME = _NEWEST_FIRST.where(
    *(_ESTIMATES.c[name].in_(sa.bindparam(name)) for name in ("group", "month"))
)


@dataclass(frozen=True)
class Estimate:
    id: int
    group: str
    month: MonthName
    daily_dth: Dth
    days: dict[date, Dth]  # those that differ from `daily_dth`
    late: bool
    entered_by: str
    entered_at: datetime
    note: str | None

    def on(self, gas_day: date) -> int:
        return self.days.get(gas_day, self.daily_dth)


@dataclass(frozen=True)
class EstimateStatus:
    group: str
    supplier: str
    month: MonthName
    due_on: date | None
    overdue: bool
    estimate: Estimate | None


@dataclass(frozen=True)
class _Deadline:
    today: date  # by the tariff's wall clock
    due_on: date | None = None
    remind_from: date | None = None

    @property
    def passed(self) -> bool:
        return self.due_on is not None and self.today > self.due_on


def file_estimate(
    ctx: Context,
    caller: Caller,
    group: str,
    month: Month,
    daily_dth: int,
    days: Mapping[date, int] | None = None,
    reason: str | None = None,
) -> Estimate:
    """A first estimate is taken even when late. After the due date only gas control revises one."""
    require(caller, SUPPLIER, CONTROL)
    now, days = arrived_at(ctx), days or {}
    with ctx.db.write() as session:
        deadline = _deadline(
            ctx.book, visible_group(session, caller, group, month.last_day)["tariff"], month, now
        )
        if outside := sorted(day for day in days if Month.of(day) != month):
            raise Refused("day_outside_month", f"{outside[0]} is not in {month}.")
        hold(session, [group])
        revising = deadline.passed and latest_estimate(session, group, month)
        if revising and not (caller.is_staff and reason):
            raise Refused(
                "estimate_closed",
                f"The estimate for {month} was due on {deadline.due_on}. "
                "Gas control can revise it, with a reason.",
            )
        row = EstimateVersion(
            group=group,
            month=month.first_day,
            daily_dth=daily_dth,
            days=json.dumps({str(day): days[day] for day in sorted(days)}),
            late=deadline.passed,
            entered_by=caller.name,
            entered_at=now,
            note=reason,
        )
        session.add(row)
        session.flush()
        told = {"month": month, "daily_dth": units.plain(daily_dth, units.DTH), "reason": reason}
        audit(session, caller, now, "estimate.file", group, id=row.id, **told)
    return _estimate(row)


def estimate_history(
    ctx: Context, caller: Caller, group: str, month: Month | None, paging: Paging = FIRST_PAGE
) -> Page[Estimate]:
    """Every version, newest first."""
    require(caller, SUPPLIER, *STAFF)
    of_month = [_ESTIMATES.c.month == month.first_day] if month else []
    with ctx.db.read() as session:
        visible_group(session, caller, group)
        own = group_days(session, caller).by_month().in_sql(*_ESTIMATES.c["group", "month"])
        query = _NEWEST_FIRST.where(_ESTIMATES.c.group == group, own, *of_month)
        return page(session, query, paging, _estimate)


def estimate_statuses(
    ctx: Context, caller: Caller, month: Month, paging: Paging = FIRST_PAGE
) -> Page[EstimateStatus]:
    """For each of the caller's groups: when the month's estimate is due, and what is on file."""
    require(caller, SUPPLIER, *STAFF)
    statuses = []
    with ctx.db.read() as session:
        filed = _filed(session, month)
        for row in visible_groups(session, caller, month.last_day):
            if not row["external"]:
                due = _deadline(ctx.book, row["tariff"], month, ctx.now())
                estimate = filed.get(row["group"])
                overdue = due.passed and estimate is None
                statuses.append(
                    EstimateStatus(
                        row["group"], row["supplier"], month, due.due_on, overdue, estimate
                    )
                )
    return page_of(statuses, paging)


def remind_of_estimates(ctx: Context) -> int:
    """Tell each supplier once when next month's estimate is nearly due, and once when overdue."""
    now, notices = ctx.now(), []
    with ctx.db.read() as session:
        for row in visible_groups(session, SYSTEM):
            group, tariff = row["group"], ctx.book.tariffs.get(row["tariff"])
            if tariff is None:
                continue
            month = Month.of(tariff.clock.gas_day(now)) + 1
            due = _deadline(ctx.book, tariff.id, month, now)
            if not due.remind_from or due.today < due.remind_from:
                continue
            if latest_estimate(session, group, month) or not _has_meters(session, group, month):
                continue
            stage = "was due" if due.passed else "is due"
            subject = f"The estimate for {group} in {month} {stage} on {due.due_on}"
            body = f"{subject}. Without one, its nominations are accepted and flagged."
            key = f"estimate:{group}:{month}:{stage}"
            supplier = visible_group(session, SYSTEM, group, month.first_day)["supplier"]
            readers = [posting.supplier(supplier), *[posting.staff(CONTROL)] * due.passed]
            notices += [
                posting.NewNotice(to, key, "estimate", subject, body, group) for to in readers
            ]
    if not notices:
        return 0
    with ctx.db.write() as session:
        return posting.post(session, notices, now)


def latest_estimate(session: Session, group: str, month: Month) -> Estimate | None:
    return latest_estimates(session, [group], [month]).get((group, month))


def latest_estimates(
    session: Session, groups: Collection[str], months: Collection[Month]
) -> dict[tuple[str, Month], Estimate]:
    wanted = {"group": list(groups), "month": [month.first_day for month in months]}
    rows = reversed(session.connection().execute(_OF_SOME, wanted).all())
    latest = {(row.group, Month.of(row.month)): row for row in rows}
    return {key: _estimate(row) for key, row in latest.items()}


def _filed(session: Session, month: Month) -> dict[str, Estimate]:
    rows = session.connection().execute(_NEWEST_FIRST.where(_ESTIMATES.c.month == month.first_day))
    return {row.group: _estimate(row) for row in reversed(rows.all())}


def _has_meters(session: Session, group: str, month: Month) -> bool:
    rows = current("enrollments")
    lasts = rows.c.last_day.is_(None) | (rows.c.last_day >= month.first_day)
    return any_row(session, rows.c.group == group, rows.c.first_day <= month.last_day, lasts)


def _deadline(book: TariffBook, tariff_id: str, month: Month, now: datetime) -> _Deadline:
    tariff = book.tariffs.get(tariff_id)
    terms = tariff.on(month.first_day) if tariff else None
    due_on = estimate_due(terms, month) if terms else None
    if not (tariff and terms and due_on):
        return _Deadline(now.date())
    remind_from = add_business_days(due_on, -REMINDER_BUSINESS_DAYS, terms.month_end.days_off)
    return _Deadline(tariff.clock.calendar_day(now), due_on, remind_from)


def _estimate(row: Any) -> Estimate:
    days = {date.fromisoformat(day): dth for day, dth in json.loads(row.days).items()}
    head = (row.id, row.group, Month.of(row.month), row.daily_dth, days, row.late)
    return Estimate(*head, row.entered_by, row.entered_at, row.note)
