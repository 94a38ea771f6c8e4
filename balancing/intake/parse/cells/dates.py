"""Days, months and moments. A sheet's dates are all month first or all day first."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

import polars as pl

from balancing.facts import Column
from balancing.gasday import FIRST_YEAR, LAST_YEAR, Month
from balancing.intake.parse.cells.column import Reading, Unclear, read_each
from balancing.intake.parse.cells.style import DATES, DAY_FIRST, MONTH_FIRST, Style
from balancing.intake.parse.cells.words import is_an_end
from balancing.intake.parse.cells.written_dates import SECOND, WHOLE_DAY, Written, take_apart

_EPOCH = date(1970, 1, 1).toordinal()
_NEVER = (2999, 3000, 3999, 4000, 4712, 9998, 9999)  # the years by which systems say "no end"
_EXAMPLES = {"day": "2026-01-31", "month": "2026-01", "moment": "2026-01-31T09:00-06:00"}
_STATE_IT = (
    f'write dates as 2026-01-31, or state dates = "{DAY_FIRST}" or "{MONTH_FIRST}" in a mapping'
)
# What a sheet's dates should look like: days that follow each other, bills that are weeks long,
# starts that often fall on the first of a month, or anything.
Spacing = Literal["days", "bills", "starts", "any"]


def date_order(texts: Iterable[str], style: Style, spacing: Spacing) -> str | None:
    """Which way round a sheet's dates are; None if it would be a guess."""
    if DATES in style.stated:
        return style.stated[DATES]
    written = [found for text in texts if (found := take_apart(text))]
    if spacing == "days" and _one_day_a_year(written):
        return None
    open_ = {(w.year, w.month, w.day or 0) for w in written if w.mark}
    day_first = sum(first > 12 >= second for _, first, second in open_)
    month_first = sum(second > 12 >= first for _, first, second in open_)
    if day_first > month_first and _year_may_be_first(written):
        return None
    if day_first or month_first:
        style.shown[DATES] = DAY_FIRST if day_first > month_first else MONTH_FIRST
        return None if _half_converted(written, style) else style.shown[DATES]
    if all(first == second for _, first, second in open_):
        return MONTH_FIRST
    if DATES in style.habits:
        style.remarks.append(f"its dates were read {style.habits[DATES]}, like the other files'")
        return style.habits[DATES]
    order: str | None = MONTH_FIRST
    in_january = all(first == 1 for _, first, _ in open_)
    if all(w.mark == "." for w in written if w.mark):
        order = DAY_FIRST
        style.remarks.append("its dates were read day first, as dates with points usually are")
    days = {(year, first if order == DAY_FIRST else second) for year, first, second in open_}
    if spacing == "days" and len(open_) > 2 and len(days) == 1:
        order = None  # a file of days would hold one day of each month
    elif order == MONTH_FIRST and spacing == "bills" and in_january:
        order = None  # month first, its months would be days
    elif order == MONTH_FIRST and (
        style.separator == ";"
        or (spacing == "starts" and in_january)
        or (spacing == "days" and len(open_) == 2 and len(days) == 1 and min(days)[1] > 1)
    ):
        style.remarks.append("its dates were read month first; none of them shows the order")
    style.assumed[DATES] = order
    return order


def _one_day_a_year(written: list[Written]) -> bool:
    """26-Jan-20, 26-Jan-21 and 26-Jan-22 are more likely days of 2026."""
    named = [w for w in written if w.short_year and not w.mark]
    return len({w.year for w in named}) > 2 and len({w.day for w in named}) == 1


def _year_may_be_first(written: list[Written]) -> bool:
    """26-01-05 and 26-01-06 are days of 2026 rather than the 26th in two years."""
    short = [w for w in written if w.short_year and w.mark]
    years, firsts = len({w.year for w in short}), len({w.month for w in short})
    return bool(short) and (years > firsts or (years == firsts and short[0].mark == "-"))


def _half_converted(written: list[Written], style: Style) -> bool:
    """Excel converts the dates that fit its own order, wrongly, and leaves the rest as text."""
    fixed = [w for w in written if not w.mark and w.day]
    text_fits = any(w.mark and max(w.month, w.day or 0) <= 12 for w in written)
    swappable = all((w.day or 0) <= 12 for w in fixed) and any(w.day != w.month for w in fixed)
    return style.separator is None and swappable and not text_fits


def read_dates(texts: pl.Series, column: Column, order: str | None, style: Style) -> Reading:
    written = {text: take_apart(text, style.from_1904) for text in texts.drop_nulls().to_list()}
    times = {w.time for w in written.values() if w}

    def read(text: str) -> int | None:
        found = written[text]
        if found is None or (found.day is None and column.kind != "month"):
            kind = "time" if column.kind == "moment" else column.kind.replace("day", "date")
            raise Unclear(f"is not a {kind}; write it as {_EXAMPLES[column.kind]}")
        day = _on_calendar(found, order)
        if day.year in _NEVER and is_an_end(column):
            return None
        if not FIRST_YEAR <= day.year <= LAST_YEAR:
            raise Unclear(f"is outside the years {FIRST_YEAR} to {LAST_YEAR}")
        if column.kind == "moment":
            return _moment(
                day, found, among_times=column.name in ("start", "time") and len(times) > 1
            )
        _check_is_a_whole_day(found, column, one_time=len(times) == 1)
        if column.kind == "month":
            if day not in (Month.of(day).first_day, Month.of(day).last_day):
                raise Unclear(f"is a date within a month; write the month as {_EXAMPLES['month']}")
            day = day.replace(day=1)
        return day.toordinal() - _EPOCH

    reading = read_each(texts, read, pl.Int64())
    local = None
    if column.kind == "moment":
        bare = [text for text, w in written.items() if w and w.offset is None and not w.zone]
        local = texts.is_in(bare) if bare else None
    return Reading(reading.values.cast(column.dtype), reading.causes, local)


def _on_calendar(found: Written, order: str | None) -> date:
    month, day = found.month, 1 if found.day is None else found.day
    if (found.mark or found.short_year) and order is None:
        raise Unclear(f"is ambiguous: the order of day, month and year is in doubt; {_STATE_IT}")
    if found.mark and order == DAY_FIRST:
        month, day = day, month
    with suppress(ValueError):
        return date(found.year, month, day)
    if found.mark and day <= 12 < month <= 31:
        raise Unclear(f"does not fit the file's other dates, which are {order}")
    raise Unclear("is not a date on the calendar")


def _moment(day: date, found: Written, among_times: bool) -> int:
    """Midnight is often written as a bare date, but an order's bare date could mean its gas day."""
    if found.time is None and not among_times:
        raise Unclear(f"has no time of day; write it as {_EXAMPLES['moment']}")
    wall = (day.toordinal() - _EPOCH) * WHOLE_DAY + (found.time or 0)
    offset = _offset(day, found.time or 0, found.zone) if found.zone else found.offset or 0
    return wall - offset * 60 * SECOND


def _offset(day: date, into_day: int, zone: str) -> int:
    wall = datetime.combine(day, time(), ZoneInfo(zone)) + timedelta(microseconds=into_day)
    early, late = (wall.replace(fold=fold).utcoffset() or timedelta() for fold in (0, 1))
    if early != late:
        raise Unclear(f"is repeated or skipped by the clock change in {zone}; give its offset")
    return early // timedelta(minutes=1)


def _check_is_a_whole_day(found: Written, column: Column, one_time: bool) -> None:
    if not found.time or WHOLE_DAY - 60 * SECOND <= found.time < WHOLE_DAY:
        return
    if found.time == WHOLE_DAY or not (
        column.name == "date" or (one_time and column.name != "last_day")
    ):
        raise Unclear("has a time of day, so its gas day is in doubt; give the date alone")
