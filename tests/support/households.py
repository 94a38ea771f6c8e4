"""Invented homes on the sales rate, whose use follows a known line, for fixed-bill tests."""

from datetime import date
from decimal import Decimal

from balancing.gasday import DAY, Month, days

PLAN = "nipsco-251"
NORMAL_HDD = dict(enumerate([35, 32, 22, 12, 4, 0, 0, 0, 2, 11, 21, 31], 1))  # a day, by month
BASE, SLOPE = Decimal("0.5"), Decimal("0.14")


def hdd(day):
    """2025 was two degree days milder than normal, and 2026 four colder, in the heating months."""
    normal = NORMAL_HDD[day.month]
    return normal + {2025: -2, 2026: 4}.get(day.year, 0) if normal else 0


def weather(first_day=date(2024, 11, 1), last_day=date(2027, 12, 31)):
    return [
        {"date": day, "hdd": hdd(day) * 100, "normal_hdd": NORMAL_HDD[day.month] * 100}
        for day in days(first_day, last_day)
    ]


def meter(name, **more):
    return {"meter": name, "customer": f"C-{name}", "rate": "sales-211"} | more


def on_the_line(first_day, last_day):
    return sum(BASE + SLOPE * hdd(day) for day in days(first_day, last_day))


def period(month, cycle_day=None):
    if cycle_day is None:
        return month.first_day, month.last_day
    return (month - 1).first_day + DAY * cycle_day, month.first_day + DAY * (cycle_day - 1)


def reads(name, first, last, times="1", cycle_day=None, therms=on_the_line, **more):
    """A read for each month, ending on its last day or on `cycle_day`."""
    periods = [period(m, cycle_day) for m in Month.parse(first).through(Month.parse(last))]
    return [
        {"meter": name, "first_day": start, "last_day": end, "unit": "therm"}
        | {"quantity": int(therms(start, end) * Decimal(times) * 1000) * 10, **more}
        for start, end in periods
    ]
