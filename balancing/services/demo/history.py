"""The invented utility's past, as input files."""

import csv
import io
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from random import Random

from balancing.gasday import DAY, HOUR, Month, days
from balancing.services.demo.utility import DemoUtility, Group, Meter
from balancing.tariff.book import TariffBook

Row = dict[str, object]
HALF_HOUR = timedelta(minutes=30)
HISTORY_MONTHS = 13  # before the books open, for meters read by cycle


def as_file(table: str, rows: Iterable[Row]) -> tuple[str, bytes]:
    listed, text = list(rows), io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in listed for name in row)))
    writer.writeheader()
    writer.writerows(listed)
    return f"{table}.csv", text.getvalue().encode()


def _scatter(percent: int, *seed: object) -> Decimal:
    """A factor near 1, the same on every run."""
    return Decimal(Random(repr(seed)).randint(1000 - 10 * percent, 1000 + 10 * percent)) / 1000


class History:
    """The books open two months before `today`'s. That month has a cold snap, and so has today."""

    def __init__(self, utility: DemoUtility, book: TariffBook, today: date) -> None:
        self.utility, self.book, self.today = utility, book, today
        self.opening = Month.of(today) - 2
        self.since = (self.opening - HISTORY_MONTHS).first_day
        self.snap = days(self.opening.first_day + 11 * DAY, self.opening.first_day + 14 * DAY)
        self.unread_day = (self.opening + 1).first_day + 8 * DAY

    def normal_hdd(self, day: date) -> int:
        away = abs((day - date(day.year, 7, 18)).days)
        return max(0, min(away, 365 - away) * 27 // 100 - 10)

    def is_cold(self, day: date) -> bool:
        return day in self.snap or day >= self.today - 2 * DAY

    def hdd(self, day: date) -> int:
        usual = int(self.normal_hdd(day) * _scatter(25, day))
        return usual + 22 * self.is_cold(day)

    def therms(self, meter: Meter, day: date) -> Decimal:
        weekend = Decimal("0.88") if day.weekday() > 4 and meter.read == "daily" else 1
        expected = meter.base * weekend + meter.slope * self.hdd(day)
        return round(expected * _scatter(5, meter.meter, day), 1)

    def nomination(self, group: Group, day: date) -> int:
        """Suppliers plan on normal weather, and allow for only part of a cold snap."""
        hdd = self.normal_hdd(day) + 10 * self.is_cold(day)
        own = (meter for meter in self.utility.meters if meter.group == group.group)
        therms = sum(meter.base + meter.slope * hdd for meter in own)
        return max(1, int(therms * (100 + group.bias_pct) / 1000))

    def read(self, meter: Meter, first_day: date, last_day: date) -> Row:
        therms = sum(self.therms(meter, day) for day in days(first_day, last_day))
        span = {"first_day": first_day, "last_day": last_day}
        return {"meter": meter.meter, **span, "quantity": therms, "unit": "therm"}

    def cycle_ends(self, meter: Meter, month: Month) -> date:
        is_late = self.utility.meters.index(meter) % 2
        return month.last_day if is_late else month.first_day + 19 * DAY

    def files(self) -> list[tuple[str, bytes]]:
        utility, yesterday = self.utility, self.today - DAY
        tables: dict[str, Iterable[Row]] = {
            "groups": (
                g.model_dump(include={"group", "supplier", "tariff"}) for g in utility.groups
            ),
            "go_live": [{"go_live_day": self.opening.first_day}],
            "meters": map(self._meter, utility.meters),
            "enrollments": (
                {"meter": meter.meter, "group": meter.group, "first_day": self.since}
                for meter in utility.meters
                if meter.group
            ),
            "nominations": self._flows(self.today + DAY, delivered=False),
            "deliveries": self._flows(yesterday, delivered=True),
            "reads": self._reads(),
            "intervals": self._intervals(),
            "prices": (
                {
                    "date": day,
                    "price": round(_scatter(8, day) * (11 if self.is_cold(day) else 3), 2),
                }
                for day in days(self.opening.first_day - 5 * DAY, self.today)
                if day.weekday() < 5
            ),
            "weather": (
                {"date": day, "hdd": self.hdd(day), "normal_hdd": self.normal_hdd(day)}
                for day in days(self.since, self.today + 2 * DAY)
            ),
            "orders": self._orders(),
            "fixed_bills": (
                {"meter": meter.meter, "first_month": self.opening}
                | {"plan": utility.fixed_bill_plan, "annual_therms": meter.fixed_therms}
                for meter in utility.meters
                if meter.fixed_therms
            ),
        }
        return [as_file(table, rows) for table, rows in tables.items()]

    def _meter(self, meter: Meter) -> Row:
        return meter.model_dump(include={"meter", "customer", "rate", "meter_group"}) | {
            "amr": "no" if meter.read == "cycle" else "yes",
            "base_load": meter.base if meter.meter_group else None,
        }

    def _flows(self, last_day: date, *, delivered: bool) -> Iterator[Row]:
        for group in self.utility.groups:
            stops = self.today - 6 * DAY if group.part == "defaults" else last_day
            for day in days(self.opening.first_day, stops):
                dth = self.nomination(group, day)
                if delivered and group.part == "failing" and day == last_day:
                    dth = 0
                elif delivered and day == self.snap[1]:
                    dth = dth * 9 // 10
                yield {"group": group.group, "gas_day": day, "point": group.point, "dth": dth}

    def _reads(self) -> Iterator[Row]:
        for meter in self.utility.meters:
            if meter.read == "daily":
                for day in days(self.opening.first_day, self.today - DAY):
                    if (meter, day) != (self.utility.meters[2], self.unread_day):
                        yield self.read(meter, day, day)
            elif meter.read == "cycle":
                first_day = self.since
                for month in Month.of(self.since).through(Month.of(self.today)):
                    last_day = self.cycle_ends(meter, month)
                    if last_day < self.today:
                        yield self.read(meter, first_day, last_day)
                    first_day = last_day + DAY

    def _intervals(self) -> Iterator[Row]:
        for meter in self.utility.meters:
            clock, step = self.book.rates[meter.rate].clock, HALF_HOUR
            if meter.read == "intervals":
                metered = days(self.opening.first_day, self.today - DAY)
            else:
                metered, step = self.snap if meter.read == "daily" else [], HOUR
            for day in metered:
                count = clock.hours(day) * HOUR // step
                each = self.therms(meter, day) / count
                for at in range(count):
                    yield {
                        "meter": meter.meter,
                        "start": (clock.start(day) + at * step).isoformat(),
                        "minutes": step // timedelta(minutes=1),
                        "therms": round(each * (110 - 20 * at // count) / 100, 1),
                    }

    def _orders(self) -> Iterator[Row]:
        def times(start: datetime, length: timedelta) -> Row:
            moments = {
                "notified_at": start - 3 * HOUR,
                "starts_at": start,
                "ends_at": start + length,
            }
            return {name: moment.isoformat() for name, moment in moments.items()}

        tariff = self.book.tariffs[self.utility.groups[0].tariff]
        start = tariff.clock.start(self.snap[0])
        ofo: Row = {"kind": "ofo_noneconomic", "direction": "short", "tolerance_pct": 5}
        cut: Row = {"kind": "curtailment", "limit_therms": 120, "per": "hour"}
        yield {"order": "SNAP-OFO", "tariff": tariff.id} | ofo | times(start, 3 * DAY)
        yield {"order": "SNAP-CUT", "tariff": tariff.id} | cut | times(start + 26 * HOUR, 6 * HOUR)
