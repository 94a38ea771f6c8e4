"""How far back settling a month has to look.

A store loads reads and intervals in two steps: every meter's from `first_day_needed`, and then
the few meters' earlier ones that `earlier_days_needed` and `charges_in_question` name.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import polars as pl

from balancing.facts import Facts
from balancing.gasday import DAY, Month
from balancing.rules.bills.one_offs import billed_until
from balancing.rules.bills.periods import read_by_cycle
from balancing.rules.core import spans
from balancing.rules.settlement.month_inputs import MonthInputs
from balancing.rules.settlement.scope import ESTIMATE_HISTORY_MONTHS, NO_ISSUED_CARRY, first_months
from balancing.rules.usage.daily import Usage
from balancing.tariff.book import TariffBook
from balancing.tariff.charges import DemandCharge


def first_day_needed(inputs: MonthInputs, *, to_estimate: bool = False) -> date:
    """Reads that end before this day, and intervals before it, matter to few meters or none."""
    first = min(inputs.first_months.values(), default=inputs.month)
    return (first - ESTIMATE_HISTORY_MONTHS if to_estimate else first).first_day


def earlier_days_needed(inputs: MonthInputs) -> pl.DataFrame:
    """meter, first_day: the earlier usage that a month looks at, given the reads that end in it."""
    parts = [*_statements_back(inputs), *(_bills_back(inputs) if inputs.bills else ())]
    none = pl.DataFrame(schema={"meter": pl.String, "first_day": pl.Date})
    return pl.concat([none, *parts]).group_by("meter").agg(pl.min("first_day")).sort("meter")


def _bills_back(inputs: MonthInputs) -> list[pl.DataFrame]:
    """A fixed bill that ends early, a quantity that looks back, a demand ratchet, the end of last
    resort supply, and a curtailment in a period that began before the month."""
    facts, book, month = inputs.facts, inputs.book, inputs.month
    meters = facts.meters.select("meter", "rate")
    leaving = facts.fixed_bills.filter(last_month=month.first_day)
    parts = [leaving.select("meter", first_day="first_month")]
    rates = book.rates_among(meters["rate"].unique())
    for rate in rates:
        every = (edition.terms for edition in rate.editions())
        if back := max((terms.months_back(terms.quantities) for terms in every), default=0):
            since = (month - back - 1).first_day
            parts.append(meters.filter(rate=rate.id).select("meter", first_day=since))
        for span in rate.spans(month.first_day, month.last_day):
            for charge in span.terms.charges.values():
                if isinstance(charge, DemandCharge) and charge.ratchet_months:
                    since = (month - int(charge.ratchet_months)).first_day
                    parts.append(meters.filter(rate=rate.id).select("meter", first_day=since))
    early = facts.reads.filter(
        pl.col("first_day") < month.first_day,
        pl.col("last_day").is_between(month.first_day, month.last_day),
    ).select(pl.col("meter").cast(pl.String), "first_day")
    curtailed = facts.orders.filter(
        pl.col("kind") == "curtailment", pl.col("starts_at").dt.date() <= month.first_day + DAY
    ).select(pl.col("ends_at").dt.date().fill_null(month.last_day).max())
    parts.append(early.filter(pl.col("first_day") <= pl.lit(curtailed.item(), pl.Date) + DAY))
    with_last_resort = [
        rate.id
        for rate in rates
        if any(edition.terms.has_last_resort for edition in rate.editions())
    ]
    dropped = (
        inputs.status.enrollments.filter("ended_by_default")
        .join(meters.filter(pl.col("rate").is_in(with_last_resort)), on="meter", how="semi")
        .select("meter")
        .join(early, on="meter", how="left")
        .with_columns(pl.col("first_day").fill_null(month.first_day))
    )
    parts.append(dropped.with_columns(spans.shifted("first_day", -1).dt.month_start()))
    return parts


def _statements_back(inputs: MonthInputs) -> Iterator[pl.DataFrame]:
    """A tariff's quantities that run over earlier months."""
    facts, book, month = inputs.facts, inputs.book, inputs.month
    for name in facts.groups["tariff"].unique():
        editions = book.tariffs[name].editions() if name in book.tariffs else []
        if back := max((e.terms.months_back(e.terms.quantities) for e in editions), default=0):
            members = facts.enrollments.join(facts.groups.filter(tariff=name), "group", "semi")
            # A month that only gives its carry looks back from its own days.
            starts = first_months(inputs.books, book, month, NO_ISSUED_CARRY)
            first = starts.get(name, month)
            yield members.select("meter", first_day=(first - back).first_day)


def charges_in_question(facts: Facts, book: TariffBook, month: Month) -> pl.DataFrame:
    """meter, first_day: the earliest charge of each cycle meter whose last bill is not seen.

    Whether an earlier charge was billed depends on where the meter's last period ended.
    """
    earlier = facts.charges.filter(pl.col("date") < month.first_day, group="")
    earlier = earlier.group_by("meter").agg(first_day=pl.min("date"))
    if earlier.is_empty():
        return earlier
    theirs = pl.col("meter").is_in(earlier["meter"].implode())
    few = {name: facts[name].filter(theirs) for name in ("meters", "reads", "intervals")}
    usage = Usage.of(replace(facts, **few), book)
    by_cycle = usage.meter_index.meters.filter(
        read_by_cycle(usage) | pl.col("dated_from").is_not_null()
    )
    unseen = by_cycle.join(billed_until(usage, by_cycle["m"], month.first_day), on="m", how="anti")
    return earlier.join(unseen, on="meter", how="semi")
