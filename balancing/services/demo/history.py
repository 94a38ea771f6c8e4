"""The invented utility's past, as input files."""

import csv
import io
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from random import Random

from balancing import units
from balancing.gasday import DAY, HOUR, Month, days
from balancing.rules.orders.plan import Load, by_meter, plan, restored
from balancing.services.demo.utility import DemoUtility, Group, Meter
from balancing.tariff.book import TariffBook

Row = dict[str, object]
HALF_HOUR = timedelta(minutes=30)
_THERM = 10**units.THERMS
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
        self.cold_from, self.curtailed = today - 4 * DAY, [today - 3 * DAY, today - 2 * DAY]
        self._hdd: dict[date, int] = {}
        self._sizes: dict[str | None, tuple[Decimal, Decimal]] = {}
        for meter in utility.meters:
            base, slope = self._sizes.get(meter.group, (0, 0))
            self._sizes[meter.group] = base + meter.base, slope + meter.slope
        self.loads = list(self._loads())
        # All of the first class to be cut and a part of the second, in tens of Dth.
        first, second = sorted({load.priority for load in self.loads}, reverse=True)[:2]
        shares = {first: 10, second: 4}
        shed = sum(load.curtailable * shares.get(load.priority, 0) for load in self.loads) // 10
        self.shed = shed - shed % (100 * _THERM)
        self._limits = self._planned_limits()

    def normal_hdd(self, day: date) -> int:
        away = abs((day - date(day.year, 7, 18)).days)
        return max(0, min(away, 365 - away) * 27 // 100 - 10)

    def is_cold(self, day: date) -> bool:
        return day in self.snap or day >= self.cold_from

    def hdd(self, day: date) -> int:
        if day not in self._hdd:
            usual = int(self.normal_hdd(day) * _scatter(25, day))
            ahead = self.today + 2 * DAY <= day <= self.today + 4 * DAY  # the worst is yet to come
            self._hdd[day] = usual + 22 * self.is_cold(day) + 8 * ahead
        return self._hdd[day]

    def therms(self, meter: Meter, day: date) -> Decimal:
        weekend = Decimal("0.88") if day.weekday() > 4 and meter.read == "daily" else 1
        expected = meter.base * weekend + meter.slope * self.hdd(day)
        used = expected * _scatter(5, meter.meter, day)
        if (limit := self._limits.get((meter.meter, day))) is not None:
            used = limit * Decimal("1.12") if meter.overruns else min(used, limit * Decimal("0.96"))
        return round(used, 1)

    def need(self, group: Group, hdd: int) -> Decimal:
        """Dth a day."""
        base, slope = self._sizes[group.group]
        return (base + slope * hdd) / 10

    def nomination(self, group: Group, day: date) -> int:
        """Suppliers plan on normal weather, and allow for only part of a cold snap."""
        hdd = self.normal_hdd(day) + 10 * self.is_cold(day)
        return max(1, int(self.need(group, hdd) * (100 + group.bias_pct) / 100))

    def read(self, meter: Meter, first_day: date, last_day: date) -> Row:
        if first_day == last_day:
            therms = self.therms(meter, first_day)
        else:
            period = days(first_day, last_day)
            expected = meter.base * len(period) + meter.slope * sum(map(self.hdd, period))
            therms = round(expected * _scatter(3, meter.meter, last_day), 1)
        span = {"first_day": first_day, "last_day": last_day}
        return {"meter": meter.meter, **span, "quantity": therms, "unit": "therm"}

    def cycle_ends(self, meter: Meter, month: Month) -> date:
        return month.last_day if int(meter.meter) % 2 else month.first_day + 19 * DAY

    def _loads(self) -> Iterator[Load]:
        """Each meter's use on the first day of the curtailment, in whole therms."""
        for meter in self.utility.meters:
            whole = meter.base + meter.slope * self.hdd(self.curtailed[0])
            for priority, percent in meter.load.items():
                therms = int(whole * percent / 100)
                protected = therms * self.utility.protected_pct // 100
                yield Load(meter.meter, priority, therms * _THERM, protected * _THERM)

    def _planned_limits(self) -> dict[tuple[str, date], Decimal]:
        """The plan that gas control will declare. A class is restored after each of its days."""
        loads, found = plan(self.loads, self.shed), dict[tuple[str, date], Decimal]()
        for day in self.curtailed:
            cut = (own for own in by_meter(loads).values() if own.relief)
            found |= {(own.meter, day): Decimal(own.limit) / _THERM for own in cut}
            loads = restored(loads)
        return found

    def files(self) -> list[tuple[str, bytes]]:
        utility, yesterday = self.utility, self.today - DAY
        zones = {meter.meter: meter.zone for meter in utility.meters}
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
                for day in days(self.since, self.today + 7 * DAY)
            ),
            "orders": self._orders(),
            "curtailment_loads": (
                {"meter": load.meter, "priority": load.priority, "zone": zones[load.meter]}
                | {"therms": load.therms // _THERM, "protected_therms": load.protected // _THERM}
                for load in self.loads
            ),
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
                    if (meter.meter, day) != (self.utility.meters[2].meter, self.unread_day):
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
