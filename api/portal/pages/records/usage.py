"""A meter's usage: a year by month, a month by day, and a day by interval."""

from dataclasses import dataclass
from datetime import date

from fastapi import Response

from api.http.fields import Day, Id, MonthIn
from api.portal import Listed, Req, allow, formats, new_router
from api.portal.charts import Chart, Series
from balancing import units
from balancing.gasday import Month, days
from balancing.services.core.access import ROLES
from balancing.services.core.paging import ALL_ROWS, LARGEST_PAGE, Paging
from balancing.services.enrollment.listing import list_enrollments
from balancing.services.parties.sites import get_site
from balancing.services.positions import meter_usage
from balancing.services.positions.meter_usage import UsageDay
from balancing.services.records import register

router = new_router()
MONTHS_BEFORE = 12


@dataclass(frozen=True)
class UsageMonth:
    month: Month
    days: list[UsageDay]

    @property
    def therms(self) -> int | None:
        return sum(day.therms for day in self.days) if self.days else None

    @property
    def is_whole(self) -> bool:
        return len(self.days) == self.month.last_day.day


@router.get("/meters/usage")
@allow(*ROLES)
def usage(req: Req, meter: Id, month: MonthIn | None = None) -> Response:
    ctx, caller = req.ctx, req.caller
    # The year ends now, unless the month asked for lies outside it.
    last = month if month and not req.month - MONTHS_BEFORE <= month <= req.month else req.month
    first = last - MONTHS_BEFORE
    found = meter_usage.daily_usage(
        ctx, caller, meter, first.first_day, last.last_day, Paging(LARGEST_PAGE)
    ).items
    year = [
        UsageMonth(one, [day for day in found if Month.of(day.gas_day) == one])
        for one in first.through(last)
    ]
    month = month or (Month.of(found[-1].gas_day) if found else last)
    shown = next(one for one in year if one.month == month)
    span = (month.first_day, month.last_day)
    return req.show(
        "records/usage.html",
        meter=register.get_meter(ctx, caller, meter),
        site=get_site(ctx, caller, meter),
        year=[one for one in reversed(year) if one.days],
        shown=shown,
        by_month=_by_month(year),
        by_day=_by_day(shown),
        metered={
            one.gas_day for one in meter_usage.intervals(ctx, caller, meter, *span, ALL_ROWS).items
        },
        enrollments=list_enrollments(ctx, caller, meter=meter).items,
    )


@router.get("/meters/intervals")
@allow(*ROLES)
def intervals(req: Req, listed: Listed, meter: Id, gas_day: Day) -> Response:
    found = meter_usage.intervals(req.ctx, req.caller, meter, gas_day, gas_day, ALL_ROWS).items
    # With the zone, since an hour comes twice on the night when the clocks go back.
    starts = [f"{req.clock.local(one.start):%H:%M %Z}" for one in found]
    used = Series("Used", [one.therms for one in found], "columns")
    return req.show(
        "records/intervals.html",
        meter=meter,
        gas_day=gas_day,
        intervals=listed.of(found),
        total=sum(one.therms for one in found) if found else None,
        by_interval=Chart(starts, [used], "therms", units.THERMS),
    )


def _by_month(year: list[UsageMonth]) -> Chart:
    whole = [one.therms if one.is_whole else None for one in year]
    part = [None if one.is_whole else one.therms for one in year]
    return Chart(
        [f"{one.month.first_day:%b ’%y}" for one in year],
        [
            Series("Whole month", whole, "columns"),
            Series("Part of a month", part, "columns", "pale"),
        ],
        "therms",
        units.THERMS,
    )


def _by_day(shown: UsageMonth) -> Chart:
    calendar = days(shown.month.first_day, shown.month.last_day)

    def where(measured: bool) -> list[int | None]:
        own: dict[date, int] = {
            day.gas_day: day.therms
            for day in shown.days
            if measured != (day.spread or day.estimated)
        }
        return [own.get(day) for day in calendar]

    return Chart(
        [formats.day(day, year=False) for day in calendar],
        [
            Series("Measured", where(True), "columns"),
            Series("Spread from a longer read, or estimated", where(False), "columns", "pale"),
        ],
        "therms",
        units.THERMS,
    )
