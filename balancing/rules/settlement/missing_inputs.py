"""Warnings of inputs that seem to stop short, though nothing has to be held for them."""

from datetime import date

import polars as pl

from balancing.findings import NO_FINDINGS
from balancing.gasday import DAY, day_count, days
from balancing.rules.bills.periods import read_by_cycle
from balancing.rules.core import spans
from balancing.rules.core.causes import DAYS, as_findings, cause, day_range, month_cause
from balancing.rules.core.terms import by_terms
from balancing.rules.settlement.absence import of_all_groups
from balancing.rules.settlement.month_inputs import MonthInputs
from balancing.rules.statements.prices import indices
from balancing.tariff.balancing import BalancingTerms
from balancing.tariff.rate import RateTerms

_WEEKS_A_MONTH = 5


def missing_inputs(inputs: MonthInputs) -> pl.DataFrame:
    found = [_reads_overdue(inputs)]
    if inputs.books.height:
        found += [
            _default_unknown(inputs),
            *_prices_stop(inputs),
        ]
    elif inputs.facts.nominations.is_empty() and inputs.facts.deliveries.height:
        found.append(of_all_groups(month_cause("no_nominations", inputs.month)))
    return pl.concat(found)


def _default_unknown(inputs: MonthInputs) -> pl.DataFrame:
    """Days with no delivery reported hold the statement. They may also hide a default."""
    awaited = inputs.status.flows.drop_nulls("unreported")
    unreported = awaited.select("group", "gas_day", unreported=True)
    if unreported.is_empty():
        return NO_FINDINGS
    failed = inputs.status.failures.select("group", "gas_day", unreported=False)
    rows = pl.concat([unreported, failed]).join(inputs.books, on="group").sort("group", "gas_day")
    run = pl.col("gas_day").to_physical() - pl.int_range(pl.len())
    rows = rows.filter(pl.col("gas_day") >= pl.col("opens")).with_columns(run=run)
    rows = rows.with_columns(length=pl.len().over("group", "run")).filter("unreported")
    long_enough = [
        own.filter(pl.col("length") >= int(terms.default.failure_days))
        for terms, own in by_terms(rows, inputs.book)
        if terms.default
    ]
    doubts = pl.concat([rows.clear(), *long_enough]).group_by("group").agg(**day_range())
    serving = inputs.status.enrollments.filter(pl.col("last_day") >= (inputs.month - 1).first_day)
    doubts = doubts.join(serving, on="group", how="semi")
    return as_findings(doubts.select("group", cause("default_unknown", **DAYS)), "group")


def _never_filled(inputs: MonthInputs) -> set[str]:
    """The indices of which some price takes only the published days."""
    book = inputs.book
    every: list[BalancingTerms | RateTerms | None] = [
        book.tariffs[name].on(inputs.last_day) for name in inputs.books["tariff"].unique()
    ]
    every += [rate.on(inputs.last_day) for rate in book.rates_among(inputs.meter_index.rate_ids)]
    return {
        index
        for terms in filter(None, every)
        for formula in terms.prices.values()
        if formula.published_only
        for index in indices(terms, formula)
    }


def _prices_stop(inputs: MonthInputs) -> list[pl.DataFrame]:
    """Rule 14 fills a weekend or a holiday. It also fills the days after a file that ends early."""
    found, last_day, sparse = [], inputs.last_day, _never_filled(inputs)
    recent = inputs.facts.prices.filter(pl.col("date") >= inputs.month.first_day)
    for (index,), own in recent.group_by("index"):
        if index in sparse and own.filter(pl.col("date") <= last_day).height <= _WEEKS_A_MONTH:
            continue  # it is published by the week or the month
        latest: date = own.select(pl.max("date")).item()
        weekdays = {day.weekday() for day in own["date"]}
        if due := [day for day in days(latest + DAY, last_day) if day.weekday() in weekdays]:
            named = f"{index} prices" if index else "prices"
            stop = cause(
                "prices_stop", prices=named, latest=latest, first_day=due[0], last_day=due[-1]
            )
            found.append(of_all_groups(stop))
    return found


def _reads_overdue(inputs: MonthInputs) -> pl.DataFrame:
    """A meter's last read is so early that another of its length would have ended in the month."""
    usage, last_day = inputs.usage, inputs.last_day
    by_cycle = usage.meter_index.meters.filter(read_by_cycle(usage))
    if not inputs.bills or by_cycle.is_empty():
        return NO_FINDINGS
    in_month = (pl.col("last_day") >= inputs.month.first_day) & (pl.col("basis") != "filled")
    lasts = (
        usage.reads.filter(in_month)
        .set_sorted("m")
        .group_by("m")
        .agg(pl.max("last_day"), shortest=day_count().min())
        .join(by_cycle.select("m", "meter", "service_to"), on="m")
        .with_columns(until=pl.min_horizontal("service_to", last_day))
    )
    unread = day_count("last_day", "until") - 1
    # After the last day of service no read will come to bill those days.
    ended = (pl.col("service_to") <= last_day) & (unread > 0)
    overdue = lasts.filter((unread >= pl.col("shortest")) | ended)
    told = cause("read_overdue", first_day=spans.shifted("last_day", 1), last_day=pl.col("until"))
    return as_findings(overdue.select("meter", told), "meter")
