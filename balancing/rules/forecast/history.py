"""All that a forecast of use goes by."""

from dataclasses import dataclass
from datetime import date

import polars as pl
from polars import col

from balancing.facts import Facts
from balancing.facts.history import as_of
from balancing.gasday import DAY, FOREVER
from balancing.rules.core import spans
from balancing.rules.orders.coverage import covered_meters, enforceable
from balancing.rules.usage.daily import Usage
from balancing.tariff.book import TariffBook

LONGEST = 4 * 365 * DAY


@dataclass(frozen=True)
class History:
    usage: Usage  # with the weather, that of the days to come included
    enrollments: pl.DataFrame  # m, group, first_day, last_day; in order, as they took effect
    holidays: dict[str, frozenset[date]]  # each group's, from every version of its tariff
    curtailed: pl.DataFrame  # m, first_day: the days on which a meter's use was not its demand


def history_of(facts: Facts, book: TariffBook, enrollments: pl.DataFrame, day: date) -> History:
    """`enrollments` are those of the groups' status, and `day` the first to be forecast."""
    usage = Usage.of(facts, book)
    listed = {
        tariff.id: frozenset(d for e in tariff.editions() for d in e.terms.month_end.holidays)
        for tariff in book.tariffs.values()
        if tariff.id in facts.groups["tariff"]
    }
    groups = as_of(facts.groups, day).select("group", "tariff")
    return History(
        usage=usage,
        enrollments=spans.in_order(usage.meter_index.numbered(enrollments)),
        holidays={group: listed.get(tariff, frozenset()) for group, tariff in groups.rows()},
        curtailed=_curtailed(facts, usage, enrollments, day),
    )


def _curtailed(facts: Facts, usage: Usage, enrollments: pl.DataFrame, day: date) -> pl.DataFrame:
    book, index = usage.book, usage.meter_index
    orders = enforceable(facts.orders.filter(col("kind") == "curtailment"), book)
    first_days, last_days = [], []
    for tariff, since, until in orders.select("tariff", "enforceable_from", "ends_at").rows():
        clock = book.tariffs[tariff].clock
        first_days.append(clock.gas_day(since))
        last_days.append(clock.gas_day(until - until.resolution) if until else FOREVER)
    ranges = orders.select(
        "order",
        first_day=pl.Series(first_days, dtype=pl.Date),
        last_day=pl.Series(last_days, dtype=pl.Date),
    )
    covered = covered_meters(orders, book, index.rates_by_day(), enrollments)
    ranges = spans.clipped(index.numbered(covered).join(ranges, on="order"), day - LONGEST, day)
    return spans.each_day(ranges).select("m", first_day="gas_day")
