"""A bill's readings, its supplier and its year of usage, from the facts that it rests on."""

from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from datetime import date
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import Any

import pendulum
import polars as pl
from polars import col

from balancing.documents.numbers import counted
from balancing.documents.print_model import BillDetails, DialReadings, PastUsage, Reading, Row
from balancing.facts import Facts
from balancing.facts.history import with_supplier
from balancing.gasday import BEGINNING, DAY, day_count
from balancing.rules.core import spans
from balancing.rules.usage.daily import Usage, to_therms
from balancing.tariff.book import TariffBook

MONTHS_BEFORE = 12
_MOST_READINGS = 4  # more than these are gathered
_BASES = {"measured": "Actual", "estimated": "Estimated", "spread": "Spread"}
_READ = itemgetter("meter", "first_day", "last_day", "quantity", "unit", "basis")
_Behind = dict[Any, list[DialReadings]]  # by `_READ`


def months_before(day: date, months: int) -> date:
    then = pendulum.Date(day.year, day.month, day.day).subtract(months=months)
    return date(then.year, then.month, then.day)


def bill_details(
    bills: pl.DataFrame,
    facts: Facts,
    book: TariffBook,
    enrollments: pl.DataFrame,
    registers: Iterable[Row] = (),
) -> dict[int, BillDetails]:
    """By id, for some rows of `PrintModel.documents`. `enrollments` are as they took effect.

    `registers` are stored readings, in order. They show only beside the very read that they gave.
    """
    behind: _Behind = {}
    for pair in registers:
        shown = DialReadings(*(pair[field.name] for field in fields(DialReadings)))
        behind.setdefault(_READ(pair), []).append(shown)
    mine = col("meter").cast(pl.String).is_in(bills["party"].implode())
    own = {name: facts[name].filter(mine) for name in ("meters", "reads", "intervals")}
    facts = replace(facts, **own)
    usage = Usage.of(facts, book)
    index = usage.meter_index
    bills = index.numbered(bills.with_columns(meter="party"), "meter").drop_nulls("m")
    bills = index.on(bills, "last_day", "customer_from", "late_charge_exempt")
    reads = facts.reads.with_columns(col("meter").cast(pl.String), therms=to_therms(facts.reads))
    enrolled = enrollments.filter(mine)
    return {
        bill["id"]: BillDetails(
            _suppliers(bill, enrolled.filter(meter=bill["party"]), facts.groups),
            _readings(bill, reads.filter(meter=bill["party"]), usage, behind),
            _year(bill, usage),
            bill["late_charge_exempt"],
        )
        for bill in bills.rows(named=True)
    }


def _suppliers(
    bill: Row, enrolled: pl.DataFrame, groups: pl.DataFrame
) -> tuple[tuple[str, date, date], ...]:
    within = spans.clipped(enrolled, bill["first_day"], bill["last_day"])
    days = with_supplier(spans.each_day(within), groups, "gas_day").sort("gas_day")
    unbroken = col("gas_day").cast(pl.Int32) - pl.int_range(pl.len())
    runs = days.group_by("supplier", unbroken.alias("run"), maintain_order=True)
    return tuple(runs.agg(first=pl.min("gas_day"), last=pl.max("gas_day")).drop("run").rows())


def _readings(bill: Row, reads: pl.DataFrame, usage: Usage, behind: _Behind) -> tuple[Reading, ...]:
    """They add up to the therms that were billed."""
    first_day, last_day = bill["first_day"], bill["last_day"]
    rate = usage.book.rates.get(bill["schedule"])
    touching = reads.filter(col("first_day") <= last_day, col("last_day") >= first_day)
    touching = touching.sort("first_day") if rate and rate.period == "reads" else touching.clear()
    is_within = (col("first_day") >= first_day) & (col("last_day") <= last_day)
    found = list(_gathered(touching.filter(is_within).rows(named=True), behind))
    # The rest of such a reading may be another customer's, so only this share is shown.
    shares = spans.clipped(touching.filter(~is_within), first_day, last_day)
    shares = shares.select("first_day", "last_day", m=pl.lit(bill["m"], pl.UInt32))
    found += [
        Reading(share["first_day"], share["last_day"], "Share of a longer reading", share["therms"])
        for share in usage.between(shares).drop_nulls("therms").rows(named=True)
    ]
    found.sort(key=lambda reading: reading.first_day)
    rest = bill["usage"] - sum(reading.therms for reading in found)
    if rest > 0:
        metered = usage.intervals.filter(
            col("m") == bill["m"], col("gas_day").is_between(first_day, last_day)
        )
        sources = ["Interval readings"] * bool(metered.height) + ["Estimated"] * bill["estimated"]
        basis = ", partly ".join(sources).capitalize() or "Other usage"
        found.append(
            Reading(first_day, last_day, basis + ", for the other days" * bool(found), rest)
        )
    return tuple(found) if rest >= 0 else ()  # an adjustment can take a whole bill back


def _gathered(reads: list[Row], behind: _Behind) -> Iterator[Reading]:
    """One by one; or, where they are many, those that are alike together."""

    def kind(read: Row) -> Any:
        return (read["basis"], read["unit"]) if len(reads) > _MOST_READINGS else read["first_day"]

    for _, group in groupby(sorted(reads, key=kind), kind):
        alike = list(group)
        first, basis = alike[0], _BASES[alike[0]["basis"]]
        factors = [read["btu_factor"] for read in alike if read["unit"] in ("ccf", "mcf")]
        pairs = [behind.get(_READ(read), []) for read in alike]
        yield Reading(
            *(first["first_day"], alike[-1]["last_day"]),
            f"{basis}, {counted(len(alike), 'reading')}" if len(alike) > 1 else basis,
            sum(read["therms"] for read in alike),
            sum(read["quantity"] for read in alike),
            first["unit"],
            tuple(sorted({min(factors), max(factors)})) if factors else (),
            _joined([pair for some in pairs for pair in some]) if all(pairs) else (),
        )


def _joined(pairs: list[DialReadings]) -> tuple[DialReadings, ...]:
    """An unbroken run of readings as its first and its last, with at most one rollover."""
    alike = attrgetter("dials", "multiplier", "pressure_factor", "metered_unit", "estimated")
    joined = pairs[:1]
    for pair in pairs[1:]:
        last = joined[-1]
        follows = (last.present_on, last.present) == (pair.previous_on, pair.previous)
        turns_again = last.rolled_over and (pair.rolled_over or pair.present >= last.previous)
        if follows and alike(last) == alike(pair) and not turns_again:
            joined[-1] = replace(
                last,
                present_on=pair.present_on,
                present=pair.present,
                steps=last.steps + pair.steps,
                metered=last.metered + pair.metered,
            )
        else:
            joined.append(pair)
    return tuple(joined)


def _year(bill: Row, usage: Usage) -> tuple[PastUsage, ...]:
    """The months before the bill's period. What an earlier customer used is left out."""
    starts = [months_before(bill["first_day"], n) for n in range(MONTHS_BEFORE, -1, -1)]
    ends = [start - DAY for start in starts[1:]]
    months = pl.DataFrame({"first_day": starts[:-1], "last_day": ends})
    months = months.with_columns(m=pl.lit(bill["m"], pl.UInt32), days=day_count())
    own = spans.clipped(months, bill["customer_from"] or BEGINNING, bill["last_day"])
    known = {
        row["last_day"]: PastUsage(row["last_day"], row["therms"], row["known_days"] == row["days"])
        for row in usage.between(own).filter(col("known_days") > 0).rows(named=True)
    }
    past = (known.get(end, PastUsage(end, None, False)) for end in ends)
    return (*past, PastUsage(bill["last_day"], bill["usage"], True))
