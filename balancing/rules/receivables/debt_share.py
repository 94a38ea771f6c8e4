"""Each customer's share of what its defaulted supplier left unpaid (rule 22)."""

from datetime import date

import polars as pl

from balancing import units
from balancing.errors import NotFound, Refused
from balancing.facts import Facts
from balancing.gasday import Month, day_count
from balancing.rules.core import spans
from balancing.rules.core.lines import therms, words
from balancing.rules.enrollment.defaults import group_status
from balancing.rules.usage.daily import Usage
from balancing.tariff.book import TariffBook


def debt_shares(
    facts: Facts, book: TariffBook, group: str, first_month: Month, last_month: Month, debt: int
) -> pl.DataFrame:
    """meter, therms, amount: by its part of the group's usage, adding up to the debt to the cent.

    Cents left over by rounding down go to the largest remainders.
    """
    if group not in facts.groups["group"]:
        raise NotFound(f"There is no group {group!r}.")
    usage = Usage.of(facts, book)
    enrollments = group_status(facts, book, last_month.last_day).enrollments.filter(group=group)
    enrolled = spans.clipped(enrollments, first_month.first_day, last_month.last_day)
    used = usage.meter_index.attach(usage.between(usage.meter_index.numbered(enrolled)), "meter")
    lacking = used.filter((pl.col("known_days") < day_count()) | pl.col("therms").is_null())
    if not lacking.is_empty():
        meter = lacking["meter"][0]
        raise Refused(
            "usage_missing", f"Meter {meter} lacks usage for some of its days in {group}."
        )
    if not used["therms"].sum():
        raise Refused("no_usage", f"Group {group} used no gas from {first_month} to {last_month}.")
    product, total = units.wide(pl.col("therms")) * debt, pl.sum("therms")
    floor = (product // total).cast(pl.Int64)
    return (
        used.group_by("meter")
        .agg(pl.sum("therms"))
        .sort(product % total, "meter", descending=[True, False])
        .with_columns(amount=floor + (pl.int_range(pl.len()) < debt - floor.sum()))
        .sort("meter")
    )


def debt_charges(
    facts: Facts, book: TariffBook, group: str, first: Month, last: Month, debt: int, dated: date
) -> pl.DataFrame:
    """The shares as rows of charges.csv, each telling how it was reached."""
    working = words(
        f"Share of {units.dollars(debt)} left unpaid by group {group} for {first} to {last}: ",
        *(therms("therms"), " of ", therms(pl.sum("therms"))),
    )
    return debt_shares(facts, book, group, first, last, debt).select(
        "meter",
        date=dated,
        description=working,
        amount=units.as_decimal(pl.col("amount"), units.CENTS),
    )
