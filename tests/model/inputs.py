"""A folder of CSV files, which the model trusts to be clean."""

import csv
from collections import defaultdict
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cache
from types import SimpleNamespace as Row
from typing import NamedTuple

from tests.model.days import MINUTE, NEVER, month_end
from tests.model.exact import ZERO, therms
from tests.model.history import Group, Meter

CYCLES = ["timely", "evening", "id1", "id2", "id3"]
day = cache(date.fromisoformat)


class Read(NamedTuple):
    first: date
    last: date
    therms: Decimal
    mcf: Decimal | None = None  # where the read tells its volume


class Interval(NamedTuple):
    start: datetime
    end: datetime
    therms: Decimal


@cache
def moment(text, clock):
    stated = datetime.fromisoformat(text)
    return (stated if stated.tzinfo else stated.replace(tzinfo=clock.zone)).astimezone(UTC)


def number(text, otherwise=None):
    return Decimal(text) if text else otherwise


def in_therms(row):
    """Rule 1."""
    quantity, unit = Decimal(row["quantity"]), row["unit"]
    if unit in ("ccf", "mcf"):
        quantity *= Decimal(row["btu_factor"])
    return therms(quantity * 10 if unit in ("dth", "mcf") else quantity)


def in_mcf(row):
    if row["unit"] in ("ccf", "mcf"):
        return Decimal(row["quantity"]) / (10 if row["unit"] == "ccf" else 1)
    return in_therms(row) / 10 / Decimal(row["btu_factor"]) if row.get("btu_factor") else None


class Inputs:
    def __init__(self, folder, schedules):
        self.folder, self.schedules = folder, schedules
        self._read_parties()
        self._read_usage()
        self._read_flows()
        self._read_published()
        self._read_books()

    def _rows(self, name):
        path = self.folder / f"{name}.csv"
        if path.exists():
            with path.open(encoding="utf-8-sig", newline="") as file:
                rows = csv.DictReader(file)
                rows.fieldnames = [name.lower() for name in rows.fieldnames]
                yield from rows

    def _read_parties(self):
        groups, meters = defaultdict(list), defaultdict(list)
        for r in self._rows("groups"):
            row = Row(
                id=r["group"],
                effective=day(r.get("effective") or str(date.min)),
                supplier=r["supplier"],
                tariff=self.schedules[r["tariff"]],
                external=r.get("external") == "yes",
            )
            groups[row.id].append(row)
        for r in self._rows("meters"):
            row = Row(
                id=r["meter"],
                effective=day(r.get("effective") or str(date.min)),
                customer=r["customer"],
                rate=self.schedules[r["rate"]],
                meter_group=r.get("meter_group"),
                base_load=number(r.get("base_load")),
                first=day(r["first_day"]) if r.get("first_day") else date.min,
                last=day(r["last_day"]) if r.get("last_day") else NEVER,
                **{flag: r.get(flag) == "yes" for flag in ("amr", "fluctuating", "tax_exempt")},
            )
            meters[row.id].append(row)
        self.groups = {name: Group(rows) for name, rows in groups.items()}
        self.meters = {name: Meter(rows) for name, rows in meters.items()}
        self.enrollments = [
            Row(
                meter=self.meters[r["meter"]],
                group=self.groups[r["group"]],
                first=day(r["first_day"]),
                last=day(r["last_day"]) if r.get("last_day") else NEVER,
            )
            for r in self._rows("enrollments")
        ]

    def _read_usage(self):
        for r in self._rows("reads"):
            read = Read(day(r["first_day"]), day(r["last_day"]), in_therms(r), in_mcf(r))
            self.meters[r["meter"]].reads.append(read)
        for r in self._rows("intervals"):
            meter = self.meters[r["meter"]]
            start = moment(r["start"], meter.clock)
            end = start + MINUTE * int(r["minutes"])
            meter.intervals.append(Interval(start, end, Decimal(r["therms"])))
        for meter in self.meters.values():
            meter.reads.sort()
            meter.intervals.sort()

    def _read_flows(self):
        """Rule 5: each (group, day) has its points' standing nominations, and their deliveries."""
        self.nominations, self.deliveries = defaultdict(dict), defaultdict(dict)
        rows = self._rows("nominations")
        for r in sorted(rows, key=lambda r: CYCLES.index(r.get("cycle") or "timely")):
            self.nominations[r["group"], day(r["gas_day"])][r["point"]] = Decimal(r["dth"])
        for r in self._rows("deliveries"):
            self.deliveries[r["group"], day(r["gas_day"])][r["point"]] = Decimal(r["dth"])
        self.nominations, self.deliveries = dict(self.nominations), dict(self.deliveries)

    def _read_published(self):
        self.prices = {
            (r.get("index", ""), day(r["date"])): Decimal(r["price"])
            for r in self._rows("prices")
            if r["price"]
        }
        self.weather = {
            day(r["date"]): Row(actual=Decimal(r["hdd"]), normal=Decimal(r["normal_hdd"]))
            for r in self._rows("weather")
        }
        self.targets = {
            (r["group"], day(r["gas_day"])): Decimal(r["dth"]) for r in self._rows("targets")
        }
        self.system = {
            (r["tariff"], day(r["month"] + "-01")): Decimal(r["imbalance_pct"])
            for r in self._rows("system")
        }
        self.orders = sorted(map(self._order, self._rows("orders")), key=lambda order: order.id)

    def _order(self, r):
        tariff = self.schedules[r["tariff"]]
        return Row(
            id=r["order"],
            kind=r["kind"],
            tariff=tariff,
            **{
                name: r.get(name) or None
                for name in ("group", "meter", "direction", "per", "stage")
            },
            tolerance=number(r.get("tolerance_pct"), ZERO),
            limit=number(r.get("limit_therms")),
            notified=moment(r["notified_at"], tariff.clock),
            starts=moment(r["starts_at"], tariff.clock),
            ends=moment(r.get("ends_at") or str(NEVER), tariff.clock),
        )

    def _read_books(self):
        self.trades = [
            Row(
                buyer=r["buyer"],
                seller=r["seller"],
                dth=Decimal(r["dth"]),
                month_end=month_end(day(r["month"] + "-01")),
                day=day(r["gas_day"]) if r.get("gas_day") else None,
            )
            for r in self._rows("trades")
        ]
        self.group_charges, self.contract_terms = defaultdict(list), defaultdict(list)
        for r in self._rows("charges"):
            own = (
                self.meters[r["meter"]].one_offs
                if r.get("meter")
                else self.group_charges[r["group"]]
            )
            own.append((day(r["date"]), Decimal(r["amount"])))
        for r in self._rows("contract_terms"):
            since = day(r.get("effective") or str(date.min))
            self.contract_terms[r["party"], r["term"]].append((since, number(r["value"])))
        self.costs = [
            Row(
                tariff=r["tariff"],
                name=r["cost"],
                first=day(r["gas_day"]),
                last=day(r.get("last_day") or r["gas_day"]),
                amount=Decimal(r["amount"]),
                direction=r.get("direction"),
                group=r.get("group"),
            )
            for r in self._rows("costs")
        ]
        self.openings = [
            Row(
                group=r["group"],
                first=day(r["first_day"]),
                carry=number(r.get("carry_dth"), ZERO),
                failures=int(r.get("failure_days") or 0),
            )
            for r in self._rows("openings")
        ]
        self.go_live = min((day(r["go_live_day"]) for r in self._rows("go_live")), default=NEVER)
        self.decisions = {
            (r["party"], day(r["gas_day"]), r["decision"]) for r in self._rows("decisions")
        }
