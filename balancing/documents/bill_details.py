"""A bill's readings, its supplier and its year of usage, from the facts that it rests on."""

from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import Any

import polars as pl
from polars import col

from balancing.documents.print_model import BillDetails, DialReadings, PastUsage, Reading, Row
from balancing.facts import Facts
from balancing.facts.history import with_supplier
from balancing.gasday import BEGINNING, DAY, day_count
from balancing.rules.core import spans
from balancing.rules.usage.daily import Usage, to_therms
from balancing.tariff.book import TariffBook
from balancing.words import counted

MONTHS_BEFORE = 12
_MOST_READINGS = 4  # more than these are gathered
_BASES = {"measured": "Actual", "estimated": "Estimated", "spread": "Spread"}
_READ = itemgetter("meter", "first_day", "last_day", "quantity", "unit", "basis")
_Behind = dict[Any, list[DialReadings]]  # by `_READ`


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
    behind = {read: _shown(list(pairs)) for read, pairs in groupby(registers, _READ)}
    mine = col("meter").cast(pl.String).is_in(bills["party"].implode())
    own = {name: facts[name].filter(mine) for name in ("meters", "reads", "intervals")}
    facts = replace(facts, **own)
    usage = Usage.of(facts, book)
    index = usage.meter_index
    bills = index.numbered(bills.with_columns(meter="party"), "meter").drop_nulls("m")
    bills = index.on(bills, "last_day", "customer_from", "late_charge_exempt")
    reads = facts.reads.with_columns(col("meter").cast(pl.String), therms=to_therms(facts.reads))
    suppliers = _suppliers(bills, enrollments.filter(mine), facts.groups)
    readings, years = _readings(bills, reads, usage, behind), _years(bills, usage)
    return {
        bill: BillDetails(tuple(suppliers.get(bill, ())), readings[bill], years[bill], exempt)
        for bill, exempt in bills.select("id", "late_charge_exempt").rows()
    }


def _shown(pairs: list[Row]) -> list[DialReadings]:
    """One read's. If a lone pair ends on an actual reading, any estimate is its previous one."""
    first = pairs[0]
    told = {
        "from_estimate": len(pairs) == 1
        and first["basis"] == "estimated"
        and not first["estimated"]
    }
    return [
        DialReadings(*({**pair, **told}[field.name] for field in fields(DialReadings)))
        for pair in pairs
    ]


def _beside(bills: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """Rows with a meter and days, once for each bill that they touch: id, m, since, until."""
    periods = bills.select("id", "m", meter="party", since="first_day", until="last_day")
    both = rows.drop("m", strict=False).with_columns(col("meter").cast(pl.String))
    return both.join(periods, on="meter").filter(
        col("first_day") <= col("until"), col("last_day") >= col("since")
    )


def _suppliers(
    bills: pl.DataFrame, enrolled: pl.DataFrame, groups: pl.DataFrame
) -> dict[int, list[Any]]:
    """Each bill's suppliers in turn, with their first and last days."""
    within = spans.clipped(_beside(bills, enrolled), col("since"), col("until"))
    days = with_supplier(spans.each_day(within), groups, "gas_day").sort("id", "gas_day")
    unbroken = col("gas_day").cast(pl.Int32) - pl.int_range(pl.len())
    runs = days.group_by("id", "supplier", unbroken.alias("run"), maintain_order=True)
    served = runs.agg(first=pl.min("gas_day"), last=pl.max("gas_day")).drop("run")
    return served.rows_by_key("id")


def _readings(
    bills: pl.DataFrame, reads: pl.DataFrame, usage: Usage, behind: _Behind
) -> dict[int, tuple[Reading, ...]]:
    rates = (usage.book.rates.get(name) for name in set(bills["schedule"]))
    by_reads = [rate.id for rate in rates if rate and rate.period == "reads"]
    touching = _beside(bills.filter(col("schedule").is_in(by_reads)), reads).sort("first_day")
    is_within = (col("first_day") >= col("since")) & (col("last_day") <= col("until"))
    whole = touching.filter(is_within).rows_by_key("id", named=True)
    # The rest of such a reading may be another customer's, so only this share is shown.
    longer = spans.clipped(touching.filter(~is_within), col("since"), col("until"))
    longer = usage.between(longer.select("id", "m", "first_day", "last_day"))
    shares = longer.drop_nulls("therms").rows_by_key("id", named=True)
    days = usage.intervals.select("m", "gas_day").unique().join(bills, on="m")
    hourly = set(days.filter(col("gas_day").is_between("first_day", "last_day"))["id"])
    found = {}
    for bill in bills.rows(named=True):
        own = list(_gathered(whole.get(bill["id"], []), behind))
        own += [
            Reading(one["first_day"], one["last_day"], "Share of a longer reading", one["therms"])
            for one in shares.get(bill["id"], [])
        ]
        found[bill["id"]] = _with_the_rest(bill, own, bill["id"] in hourly)
    return found


def _with_the_rest(bill: Row, found: list[Reading], has_intervals: bool) -> tuple[Reading, ...]:
    """They add up to the therms that were billed."""
    first_day, last_day = bill["first_day"], bill["last_day"]
    found.sort(key=lambda reading: reading.first_day)
    rest = bill["usage"] - sum(reading.therms for reading in found)
    if rest > 0:
        sources = ["Interval readings"] * has_intervals + ["Estimated"] * bill["estimated"]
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


def _years(bills: pl.DataFrame, usage: Usage) -> dict[int, tuple[PastUsage, ...]]:
    """The months before each bill's period. What an earlier customer used is left out."""

    def back(months: pl.Expr) -> pl.Expr:
        return col("first_day").dt.offset_by(pl.format("-{}mo", months))

    months = (
        bills.select("id", "m", "first_day", "customer_from")
        .join(
            pl.DataFrame({"n": range(MONTHS_BEFORE, 0, -1)}),
            how="cross",
            maintain_order="left_right",
        )
        .with_columns(first_day=back(col("n")), last_day=back(col("n") - 1) - DAY)
        .with_columns(days=day_count())
    )
    own = spans.clipped(months, col("customer_from").fill_null(BEGINNING), col("last_day"))
    used = usage.between(own).filter(col("known_days") > 0)
    used = used.select("id", "last_day", "therms", col("known_days") == col("days"))
    known = {
        (bill, end): PastUsage(end, therms, is_whole) for bill, end, therms, is_whole in used.rows()
    }
    ends = months.select("id", "last_day").rows_by_key("id")
    return {
        bill: (
            *(known.get((bill, end), PastUsage(end, None, False)) for (end,) in ends[bill]),
            PastUsage(last_day, therms, True),
        )
        for bill, last_day, therms in bills.select("id", "last_day", "usage").rows()
    }
