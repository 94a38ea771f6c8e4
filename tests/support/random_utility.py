"""Seeded small utilities, as input folders, that mix the rules hard.

Each is valid input. Some lack a read, a delivery, a price or weather, and so have holds.
"""

import csv
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from random import Random
from types import SimpleNamespace as Row

from tests.model.days import DAY, add_months, days, month_end
from tests.model.settle import EXAMPLES
from tests.model.tariffs import read_tariffs
from tests.support import random_flows, random_forms, random_history, random_orders, random_reads
from tests.support.random_tariffs import write_tariffs

# Year ends, both clock changes, a leap day, and both ends of the temperature adjustment's season.
MONTHS = [(2026, n) for n in (1, 1, 2, 3, 3, 5, 7, 10, 10, 11)] + [(2028, 2)]
THERMS_A_DAY = [5, 30, 400, 3_000, 30_000] * 3 + [1_000_000]
SUPPLIERS = ["Acme Gas", "Birch Energy", "Cedar Fuels"]


@dataclass(frozen=True)
class Utility:
    folder: Path
    month: str
    tariffs: Path | None
    as_of: date | None

    def command(self, out):
        """The arguments of `citygate` that settle it."""
        options = {"--month": self.month, "--tariffs": self.tariffs, "--as-of": self.as_of}
        given = [str(word) for pair in options.items() if pair[1] for word in pair]
        return ["settle", str(self.folder), "--out", str(out), *given]


class Draw(Random):
    """The dice, and the utility so far."""

    def __init__(self, seed, churn):
        super().__init__(seed)
        self.churn = churn
        self.files = defaultdict(list)
        self.month = date(*self.choice(MONTHS), 1)
        self.opens = add_months(self.month, -self.choice([0, 1, 1, 2, 3]))
        self.last_day = month_end(self.month)
        self.careless = self.chance(0.4)

    def chance(self, likelihood):
        return self.random() < likelihood

    def lost(self, likelihood):
        return self.careless and self.chance(likelihood)

    def number(self, least, most, places):
        return Decimal(self.randint(int(least * 10**places), int(most * 10**places))).scaleb(
            -places
        )

    def day(self, first=None, last=None):
        """A day, often at an end of the range."""
        first, last = first or self.opens, last or self.last_day
        return self.choice([first, last]) if self.chance(0.15) else self.choice(days(first, last))

    def add(self, file, **row):
        self.files[file].append(row)


def random_utility(
    seed, folder, own_tariffs=False, churn=False, spoilt=False, history=False, forms=False
):
    """With `churn`, groups default often, meters keep moving, and a group is yet to open."""
    draw = Draw(seed, churn)
    more = Draw(seed + 3, churn) if forms else None
    tariffs = write_tariffs(draw, folder / "tariffs", more) if own_tariffs else None
    schedules = read_tariffs(tariffs or EXAMPLES)
    rates = [schedules[name] for name in sorted(schedules) if own_tariffs or name in ("D50", "225")]
    gas_rates = [rate for rate in rates if rate.tariff]
    draw.tariffs = [schedules[name] for name in sorted({rate.tariff for rate in gas_rates})]
    draw.groups = [
        _group(draw, f"G{at}{n}", tariff)
        for at, tariff in enumerate(draw.tariffs)
        for n in range(3 if churn else draw.randint(1, 3))
    ]
    draw.meters = [_meter(draw, f"0{n}", draw.choice(gas_rates)) for n in range(draw.randint(3, 9))]
    for group in draw.groups:
        random_flows.plan_outages(draw, group)
    for meter in draw.meters:
        _enroll(draw, meter)
    random_orders.add_orders(draw)
    for meter in draw.meters:
        random_reads.add_usage(draw, meter)
    if draw.chance(0.2):
        random_reads.add_steam(draw, schedules["steam-2"])
    random_flows.add_flows(draw)
    _publish(draw, ["", "hub"] if own_tariffs else [""])
    if forms:
        random_forms.add_rows(draw, more)
    if spoilt:
        random_flows.spoil_the_record(draw, Draw(seed + 1, churn))
    if history:
        dice = Draw(seed + 2, churn)
        dice.opens, dice.last_day = draw.opens, draw.last_day
        random_history.add_history(
            draw, dice, {rate.id: rate for rate in [*rates, schedules["steam-2"]]}
        )
    write_files(draw.files, folder / "input", draw)
    as_of = draw.day(draw.month) if draw.chance(0.15) else None
    return Utility(folder / "input", f"{draw.month:%Y-%m}", tariffs, as_of)


def _group(draw, name, tariff):
    draw.add("groups", group=name, supplier=draw.choice(SUPPLIERS), tariff=tariff.id)
    return Row(id=name, tariff=tariff, sizes=defaultdict(int))


def _meter(draw, name, rate):
    style = draw.choice(["daily", "daily", "cycle", "cycle", "mixed"])
    meter = Row(id=name, rate=rate, style=style, size=draw.choice(THERMS_A_DAY))
    meter.first = draw.day() if draw.chance(0.1) else None
    meter.last = draw.day(meter.first) if draw.chance(0.1) else None
    draw.add(
        "meters",
        meter=name,
        customer=f"Customer {name}",
        rate=rate.id,
        meter_group=draw.randint(1, 3),
        amr="yes" if style == "daily" and draw.chance(0.7) else draw.choice(["no", None]),
        base_load=draw.choice([None, 0, draw.number(0, meter.size * 1.2, 3)]),
        first_day=meter.first,
        last_day=meter.last,
        tax_exempt=draw.choice(["yes", None, None]),
    )
    for n in range(draw.choice([0, 0, 1, 3])):
        amount = draw.number(-50, 500, 2)
        draw.add("charges", meter=name, date=draw.day(), description=f"Item {n}", amount=amount)
    return meter


def _enroll(draw, meter):
    """A run of enrollments whose ends often fall just around a default."""
    groups = [group for group in draw.groups if group.tariff.id == meter.rate.tariff]
    day = draw.opens - DAY * draw.choice([-9, 0, 20, 70, 400])
    day = draw.choice([meter.first or day, day])
    end = meter.last or draw.last_day + DAY * 5
    restless = draw.chance(0.5) or draw.churn
    while day <= end:
        group = draw.choice(groups)
        near_default = [start + DAY * draw.choice([1, 2, 2, 2, 3, 3, 6]) for start in group.outages]
        ends = [day + DAY * draw.choice([0, 3, 10, 25, 60]), month_end(day), *near_default]
        last = draw.choice([d for d in ends if d >= day]) if restless else end
        if draw.churn and draw.chance(0.7):
            last = min((d for d in near_default if d >= day), default=last)
        last = min(max(last, draw.opens - DAY * 50), end)
        stated = None if last == end and draw.chance(0.7) else last
        draw.add("enrollments", meter=meter.id, group=group.id, first_day=day, last_day=stated)
        for enrolled in days(max(day, draw.opens), last):
            group.sizes[enrolled] += meter.size
        day = last + DAY * draw.choice([1, 1, 1, 2, 12])


def _publish(draw, indices):
    for index in indices:
        level, places = draw.choice([3, 3, 25, 0, -2]), draw.choice([2, 3, 6])
        blackout = draw.day() if draw.lost(0.3) else date.min
        for day in days(draw.opens - DAY * 7, draw.last_day + DAY * 7):
            if not blackout <= day < blackout + DAY * 6:
                price = draw.number(level - 2, level + 2, places) if day.weekday() < 5 else None
                if price is not None or draw.chance(0.5):
                    draw.add("prices", date=day, price=price, index=index)
    if len(indices) > 1 or draw.chance(0.8):
        coldest = draw.choice([0, 2, 45, 45, 45])
        for day in days(draw.opens - DAY * 140, draw.last_day + DAY * 75):
            if not draw.lost(0.005):
                hdd, normal = draw.number(0, coldest, 1), draw.number(0, 40, 2)
                draw.add("weather", date=day, hdd=hdd, normal_hdd=normal)


def write_files(files, folder, dice):
    """Writes rows and columns in random order, and leaves out columns that are all empty."""
    folder.mkdir(parents=True)
    for name, rows in files.items():
        columns = sorted({key for row in rows for key in row if row[key] not in (None, "")})
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, dice.sample(columns, len(columns)), extrasaction="ignore")
            writer.writeheader()
            writer.writerows(dice.sample(rows, len(rows)))
