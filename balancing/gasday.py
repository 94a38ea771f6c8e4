"""The calendar: gas days, months and business days.

Every moment that leaves this module is a plain UTC datetime, so that subtracting two of them
gives elapsed time on clock-change days too.
"""

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, lru_cache

import pendulum
import polars as pl

DAY = timedelta(days=1)
HOUR = timedelta(hours=1)
FIRST_YEAR, LAST_YEAR = 1970, 2199
FOREVER = date(LAST_YEAR + 1, 1, 1)  # stands for an open end in day ranges
BEGINNING = date(FIRST_YEAR - 1, 12, 31)  # and this for an open start


@dataclass(frozen=True, order=True)
class Month:
    year: int
    number: int

    @classmethod
    def parse(cls, text: str) -> "Month":
        found = re.fullmatch(r"([0-9]{4})-(0[1-9]|1[0-2])", text.strip())
        if not found or not FIRST_YEAR <= int(found[1]) <= LAST_YEAR:
            raise ValueError(f"{text!r} is not a month; write it as 2026-01")
        return cls(int(found[1]), int(found[2]))

    @classmethod
    def of(cls, day: date) -> "Month":
        return cls(day.year, day.month)

    @property
    def first_day(self) -> date:
        return date(self.year, self.number, 1)

    @property
    def last_day(self) -> date:
        return (self + 1).first_day - DAY

    def __add__(self, months: int) -> "Month":
        year, index = divmod(self.year * 12 + self.number - 1 + months, 12)
        return Month(year, index + 1)

    def __sub__(self, months: int) -> "Month":
        return self + -months

    def through(self, last: "Month") -> Iterator["Month"]:
        month = self
        while month <= last:
            yield month
            month += 1

    def __str__(self) -> str:
        return f"{self.year:04}-{self.number:02}"


def days(first_day: date, last_day: date) -> list[date]:
    return [first_day + DAY * n for n in range((last_day - first_day).days + 1)]


def add_months(day: date, months: int) -> date:
    """The same day of another month, or that month's last if it is shorter."""
    month = Month.of(day) + months
    return min(month.first_day + (day.day - 1) * DAY, month.last_day)


def day_count(first_day: str | pl.Expr = "first_day", last_day: str = "last_day") -> pl.Expr:
    """The length of a day range held in two columns."""
    first = pl.col(first_day) if isinstance(first_day, str) else first_day
    return (pl.col(last_day).cast(pl.Int32) - first.cast(pl.Int32) + 1).cast(pl.Int64)


def add_business_days(day: date, count: int, holidays: Container[date] = ()) -> date:
    """The `count`th business day after `day`, or before it for a negative count."""
    step = DAY if count > 0 else -DAY
    for _ in range(abs(count)):
        day += step
        while day.isoweekday() > 5 or day in holidays:
            day += step
    return day


_zone = cache(pendulum.timezone)  # Pendulum reads a zone's file each time that it is named


@lru_cache(maxsize=16_384)
def _moment(zone: str, day: date, clock: time) -> datetime:
    local = pendulum.datetime(
        day.year, day.month, day.day, clock.hour, clock.minute, clock.second, tz=_zone(zone)
    )
    return datetime.fromtimestamp(local.int_timestamp, UTC)


@dataclass(frozen=True)
class GasClock:
    """When a tariff's day starts, and in which time zone."""

    zone: str
    starts: time

    def at(self, day: date, clock: time) -> datetime:
        """The moment that the wall clock shows `clock` on a calendar date."""
        return _moment(self.zone, day, clock)

    def start(self, gas_day: date) -> datetime:
        return self.at(gas_day, self.starts)

    def end(self, gas_day: date) -> datetime:
        return self.start(gas_day + DAY)

    def hours(self, gas_day: date) -> int:
        return (self.end(gas_day) - self.start(gas_day)) // HOUR

    def calendar_day(self, moment: datetime) -> date:
        local = self.local(moment)
        return date(local.year, local.month, local.day)

    def gas_day(self, moment: datetime) -> date:
        day = self.calendar_day(moment)
        return day if moment.astimezone(UTC) >= self.start(day) else day - DAY

    def local(self, moment: datetime) -> pendulum.DateTime:
        """For showing to people; do arithmetic on the UTC moment."""
        return pendulum.instance(moment).in_timezone(_zone(self.zone))

    def table(self, first_day: date, last_day: date) -> pl.DataFrame:
        """gas_day, day_start and day_end for a range of days."""
        moment = pl.Datetime("us", "UTC")
        return pl.DataFrame(
            [(day, self.start(day), self.end(day)) for day in days(first_day, last_day)],
            schema={"gas_day": pl.Date, "day_start": moment, "day_end": moment},
            orient="row",
        )
