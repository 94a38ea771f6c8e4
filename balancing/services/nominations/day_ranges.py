"""A group's schedule over any run of days, whatever months they fall in."""

from dataclasses import dataclass
from datetime import date

import sqlalchemy as sa

from balancing.gasday import Month
from balancing.services.core.access import Caller, group_days
from balancing.services.core.context import Context
from balancing.services.nominations.lookup import DaySchedule, schedule
from balancing.services.nominations.versions import VERSIONS, Nomination, as_nomination


@dataclass(frozen=True)
class DayRange:
    group: str
    points: list[str]
    days: list[DaySchedule]
    rejected: list[Nomination]  # the last that was sent for its day and point, if it was rejected


def day_range(
    ctx: Context, caller: Caller, group: str, first_day: date, last_day: date
) -> DayRange:
    months = Month.of(first_day).through(Month.of(last_day))
    schedules = [schedule(ctx, caller, group, month) for month in months]
    days = [day for one in schedules for day in one.days if first_day <= day.gas_day <= last_day]
    # A month's points include those of the month before.
    points = {point for one in schedules[1:] or schedules for point in one.points}
    points |= {one.point for day in days for one in day.points}
    last = (
        sa.select(sa.func.max(VERSIONS.c.id))
        .where(VERSIONS.c.group == group, VERSIONS.c.gas_day.between(first_day, last_day))
        .where(VERSIONS.c.reason.is_distinct_from("conflict"))  # it is not about the figure
        .group_by(VERSIONS.c.gas_day, VERSIONS.c.point)
        .correlate(None)
    )
    query = sa.select(VERSIONS).where(VERSIONS.c.id.in_(last), VERSIONS.c.status == "refused")
    with ctx.db.read() as session:
        own = group_days(session, caller).in_sql(*VERSIONS.c["group", "gas_day"])
        rejected = [as_nomination(row) for row in session.connection().execute(query.where(own))]
    return DayRange(group, sorted(points), days, rejected)


def day_total(day: DaySchedule, figure: str) -> int | None:
    """One of the points' figures, added up; none if no point has it."""
    known = [gas for point in day.points if (gas := getattr(point, figure)) is not None]
    return sum(known) if known else None
