"""The days on which a meter is on supply of last resort (rule 8)."""

import polars as pl

from balancing.facts import Facts
from balancing.facts.tables import NO_LAST_RESORT
from balancing.rules.bills.periods import billable_reads
from balancing.rules.core import spans
from balancing.rules.core.terms import in_force
from balancing.rules.usage.daily import Usage


def last_resort_spans(facts: Facts, usage: Usage, enrollments: pl.DataFrame) -> pl.DataFrame:
    """m, meter, group, first_day, last_day, in order. A later enrollment still rules on its days.

    `enrollments` are by meter number, as they took effect. Where no period on file holds the first
    day, last resort runs to the end of that month, or to the next period if that starts sooner.
    It also ends when the customer or the rate changes.
    """
    dropped = enrollments.filter("ended_by_default").select(
        "m", "group", first_day=spans.shifted("last_day", 1)
    )
    dropped = usage.meter_index.on(dropped, "first_day", "meter", "rate_id", "part_to")
    first_day = pl.col("first_day")
    offered = [
        (pl.col("rate_id") == rate.id) & in_force(edition, "first_day")
        for rate in usage.book.rates_among(usage.meter_index.rate_ids)
        for edition in rate.editions()
        if edition.terms.has_last_resort
    ]
    dropped = dropped.filter(pl.any_horizontal(offered)) if offered else dropped.clear()
    if dropped.is_empty():
        return dropped.select("m", "meter", "group", "first_day", last_day="first_day")
    periods = (
        billable_reads(usage)
        .filter(pl.col("m").is_in(dropped["m"].implode()))
        .group_by("m", pl.col("last_day").dt.month_start().alias("month"))
        .agg(period_from=pl.min("first_day"), period_to=pl.max("last_day"))
    )
    keys = ["m", "first_day"]
    next_period = (
        dropped.join(periods, on="m")
        .filter(pl.col("period_to") >= first_day)
        .group_by(keys)
        .agg(pl.min("period_from", "period_to"))
    )
    unread = pl.min_horizontal(first_day.dt.month_end(), spans.shifted("period_from", -1))
    supplied = dropped.join(next_period, on=keys, how="left").with_columns(
        last_day=pl.when(pl.col("period_from") <= first_day).then("period_to").otherwise(unread)
    )
    supplied = supplied.join(_unavailable(facts, supplied), on=keys, how="left")
    ends = pl.min_horizontal(spans.shifted("unavailable", -1), "part_to")
    supplied = spans.clipped(supplied, first_day, ends)
    return spans.in_order(supplied.select("m", "meter", "group", "first_day", "last_day"))


def _unavailable(facts: Facts, supplied: pl.DataFrame) -> pl.DataFrame:
    """A decision for the meter or its group counts from the last day with the supplier on."""
    decisions = facts.decisions.filter(pl.col("decision") == NO_LAST_RESORT).select(
        "party", "gas_day"
    )
    matched = [
        supplied.join(decisions, left_on=party, right_on="party") for party in ("meter", "group")
    ]
    return (
        pl.concat(matched)
        .filter(pl.col("gas_day") >= spans.shifted("first_day", -1))
        .group_by("m", "first_day")
        .agg(unavailable=pl.min("gas_day"))
    )
