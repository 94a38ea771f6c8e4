"""Days, months and gas days. A month is its first day, and a moment is in UTC."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

DAY, HOUR, MINUTE = timedelta(days=1), timedelta(hours=1), timedelta(minutes=1)
NEVER = date(2999, 1, 1)


@cache
def days(first, last):
    return tuple(first + DAY * n for n in range((last - first).days + 1))


def month_of(day):
    return day.replace(day=1)


def add_months(day, count):
    year, index = divmod(day.year * 12 + day.month - 1 + count, 12)
    return date(year, index + 1, 1)


def month_end(day):
    return add_months(day, 1) - DAY


@dataclass(frozen=True)
class Clock:
    zone: ZoneInfo
    starts: time

    def at(self, day, wall):
        return datetime.combine(day, wall, self.zone).astimezone(UTC)

    def start(self, gas_day):
        return self.at(gas_day, self.starts)

    def end(self, gas_day):
        return self.start(gas_day + DAY)

    def hours(self, gas_day):
        """The start of each of its 23, 24 or 25 hours."""
        start = self.start(gas_day)
        return [start + HOUR * n for n in range((self.end(gas_day) - start) // HOUR)]

    def gas_day(self, moment):
        local = moment.astimezone(self.zone)
        return local.date() if local.time() >= self.starts else local.date() - DAY
