"""Failure days, defaults, and the enrollments that they end (rules 6 and 7)."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from balancing import units
from balancing.facts import Facts
from balancing.facts.tables import SET_ASIDE
from balancing.gasday import DAY, FOREVER, Month
from balancing.rules.core import spans
from balancing.rules.core.terms import by_terms
from balancing.rules.enrollment.openings import openings
from balancing.rules.nominations.flows import daily_flows
from balancing.tariff.balancing import Default
from balancing.tariff.book import TariffBook


@dataclass(frozen=True)
class GroupStatus:
    """How the groups stand with their customers."""

    failures: pl.DataFrame  # group, gas_day, failure (its number in the run), set_aside
    defaults: pl.DataFrame  # group, third_day, first_day (the first day without the supplier)
    enrollments: pl.DataFrame  # meter, group, first_day, last_day, ended_by_default


def group_status(facts: Facts, book: TariffBook, through: date) -> GroupStatus:
    """From the opening of the books to the end of a gas day. Reads play no part."""
    enrollments = _in_service(facts)
    books = openings(facts, Month.of(through))
    set_aside = facts.decisions.filter(pl.col("decision") == SET_ASIDE).select("party", "gas_day")
    counted = pl.DataFrame(
        _count(_failing_days(facts, book, books, enrollments, through), set(set_aside.rows())),
        schema={
            "group": pl.String,
            "gas_day": pl.Date,
            "failure": pl.Int64,
            "set_aside": pl.Boolean,
            "first_day": pl.Date,
        },
        orient="row",
    )
    defaults = counted.drop_nulls("first_day").select(
        "group", third_day="gas_day", first_day="first_day"
    )
    return GroupStatus(counted.drop("first_day"), defaults, _ended(enrollments, defaults))


def _in_service(facts: Facts) -> pl.DataFrame:
    enrollments = facts.enrollments.select(
        "meter", "group", "first_day", pl.col("last_day").fill_null(FOREVER)
    )
    service = facts.meters.select("meter", service_from="first_day", service_to="last_day").filter(
        pl.col("service_from").is_not_null() | pl.col("service_to").is_not_null()
    )
    if service.is_empty():
        return enrollments
    joined = enrollments.join(service, on="meter", how="left")
    return spans.clipped(joined, pl.col("service_from"), pl.col("service_to")).select(
        enrollments.columns
    )


def _fails(terms: Default) -> pl.Expr:
    nominated, delivered = pl.col("nominated"), pl.col("delivered")
    too_little = delivered == 0
    if terms.delivered_under_pct:
        too_little |= delivered < units.percent_of(
            nominated, terms.delivered_under_pct.scaled(units.PERCENT)
        )
    return nominated.is_null() | ((nominated > 0) & too_little)


def doubtful_groups(facts: Facts, book: TariffBook, first_day: date, last_day: date) -> list[str]:
    """Groups with a day in the range that fails if they have a meter. Meters need not be loaded."""
    every = facts.groups.select("group", "tariff", first_day=first_day, last_day=last_day)
    flows = daily_flows(facts, first_day, last_day)
    days = spans.each_day(every).join(flows, on=["group", "gas_day"], how="left")
    failing = (own.filter(_fails(terms.default))["group"] for terms, own in by_terms(days, book))
    return sorted({group for groups in failing for group in groups.unique()})


def _failing_days(
    facts: Facts, book: TariffBook, books: pl.DataFrame, enrollments: pl.DataFrame, through: date
) -> list[tuple[str, date, date, int, date, int, int]]:
    """Days that fail unless an earlier default has emptied the group, in order."""
    if books.is_empty():
        return []
    # A default ends all that began by then, so only the day's latest start says if any is left.
    starts = enrollments.group_by("group", "first_day").agg(pl.max("last_day"))
    starts = starts.join(books, on="group").with_columns(latest_start="first_day")
    days = (
        spans.each_day(spans.clipped(starts, pl.col("opens"), through))
        .group_by("group", "gas_day")
        .agg(pl.max("latest_start"), pl.first("tariff", "opens", "failure_days"))
        .join(
            daily_flows(facts, books.select(pl.min("opens")).item(), through),
            on=["group", "gas_day"],
            how="left",
        )
    )
    failing = [
        own.filter(_fails(terms.default)).select(
            "group",
            "gas_day",
            "opens",
            "failure_days",
            "latest_start",
            to_default=int(terms.default.failure_days),
            waiting_days=int(terms.default.waiting_days or 0),
        )
        for terms, own in by_terms(days, book)
    ]
    return pl.concat(failing).sort("group", "gas_day").rows() if failing else []


def _count(
    failing: list[tuple[str, date, date, int, date, int, int]], set_aside: set[tuple[str, date]]
) -> Iterator[tuple[str, date, int, bool, date | None]]:
    """A walk and not an expression, because each default changes which later days fail."""
    current, count, previous, emptied = None, 0, date.min, date.min
    for group, day, opens, opening_count, latest_start, to_default, waiting_days in failing:
        if group != current:
            current, count, previous, emptied = group, opening_count, opens - DAY, date.min
        if latest_start <= emptied:
            continue
        count = count + 1 if previous + DAY == day else 1
        previous = day
        if count < to_default:
            yield group, day, count, False, None
            continue
        first_day = day + DAY * (waiting_days + 1)
        excused = bool({(group, day), (group, first_day)} & set_aside)
        yield group, day, count, excused, None if excused else first_day
        count = 0
        if not excused:
            emptied = first_day - DAY


def _ended(enrollments: pl.DataFrame, defaults: pl.DataFrame) -> pl.DataFrame:
    leaves = pl.col("leaves")
    cuts = (
        enrollments.join(defaults.select("group", leaves="first_day"), on="group")
        .filter(pl.col("first_day") < leaves, leaves <= pl.col("last_day"))
        .group_by("meter", "first_day")
        .agg(leaves.min())
    )
    return (
        enrollments.join(cuts, on=["meter", "first_day"], how="left")
        .select(
            "meter",
            "group",
            "first_day",
            last_day=spans.shifted("leaves", -1).fill_null(pl.col("last_day")),
            ended_by_default=leaves.is_not_null(),
        )
        .sort("meter", "first_day")
    )
