"""Failure days, defaults, and the enrollments that they end (rules 6 and 7)."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import polars as pl

from balancing import units
from balancing.facts import Facts
from balancing.facts.history import as_of
from balancing.facts.tables import CONFIRMED, SET_ASIDE
from balancing.gasday import DAY, FOREVER, Month
from balancing.rules.core import spans
from balancing.rules.core.meter_history import service_spans
from balancing.rules.core.terms import by_terms
from balancing.rules.enrollment.openings import openings
from balancing.rules.enrollment.record import go_live_day, months_off_record
from balancing.rules.nominations.flows import daily_flows
from balancing.tariff.balancing import Default
from balancing.tariff.book import TariffBook


@dataclass(frozen=True)
class GroupStatus:
    """How the groups stand with their customers."""

    failures: pl.DataFrame  # group, gas_day, failure (its number in the run), set_aside
    defaults: pl.DataFrame  # group, third_day, first_day (the first day without the supplier)
    enrollments: pl.DataFrame  # meter, group, first_day, last_day, ended_by_default
    # As `defaults`, with unnominated: the first of its days that had gas but no nomination.
    # These end no enrollment, and hold what they would change.
    unconfirmed: pl.DataFrame
    # meter, group, third_day, confirmed, first_day, last_day: the enrolled days that each default
    # takes away, or would take away if it were confirmed.
    lost_days: pl.DataFrame
    off_record: list[Month]
    flows: pl.DataFrame  # `daily_flows`, from the day on which the first group's books open


class _FailingDay(NamedTuple):
    group: str
    gas_day: date
    opens: date
    opening_count: int
    latest_start: date  # of an enrollment that covers the day
    to_default: int
    waiting_days: int
    in_doubt: bool  # gas came with no nomination, before Citygate was live


def group_status(
    facts: Facts, book: TariffBook, through: date, books: pl.DataFrame | None = None
) -> GroupStatus:
    """From the opening of the books to the end of a gas day. Reads play no part.

    `books` is that month's `openings`, if the caller has them.
    """
    enrollments = _in_service(facts)
    books = openings(facts, Month.of(through)) if books is None else books
    opened = books.select(pl.min("opens")).item()
    off_record = months_off_record(facts, book, opened, Month.of(through))
    flows = daily_flows(facts, opened or FOREVER, through)
    failing = _failing_days(facts, book, books, enrollments, flows, through, off_record)
    decided = set(facts.decisions.select("party", "gas_day", "decision").rows())
    counted = pl.DataFrame(
        _count(failing, decided),
        schema={
            "group": pl.String,
            "gas_day": pl.Date,
            "failure": pl.Int64,
            "set_aside": pl.Boolean,
            "first_day": pl.Date,
            "unnominated": pl.Date,
        },
        orient="row",
    )
    found = counted.drop_nulls("first_day").select(
        "group", third_day="gas_day", first_day="first_day", unnominated="unnominated"
    )
    defaults = found.filter(pl.col("unnominated").is_null()).drop("unnominated")
    lost = _lost_days(enrollments, found)
    return GroupStatus(
        counted.drop("first_day", "unnominated"),
        defaults,
        _ended(enrollments, lost.filter("confirmed")),
        found.drop_nulls("unnominated"),
        lost.drop("enrolled"),
        off_record,
        flows,
    )


def _in_service(facts: Facts) -> pl.DataFrame:
    """The enrollments' days in service. One that a vacancy breaks has rows with one `enrolled`."""
    enrollments = facts.enrollments.select(
        "meter", "group", "first_day", pl.col("last_day").fill_null(FOREVER)
    )
    service = service_spans(facts.meters)
    if service.is_empty():
        return enrollments.with_columns(enrolled="first_day")
    joined = enrollments.with_row_index("at").join(service, on="meter", how="left")
    return spans.clipped(joined, pl.col("service_from"), pl.col("service_to")).select(
        *enrollments.columns, enrolled=pl.min("first_day").over("at")
    )


def _fails(terms: Default) -> pl.Expr:
    nominated, delivered = pl.col("nominated"), pl.col("delivered")
    too_little = delivered == 0
    if terms.delivered_under_pct:
        too_little |= delivered < units.percent_of(
            nominated, terms.delivered_under_pct.scaled(units.PERCENT)
        )
    return nominated.is_null() | ((nominated > 0) & too_little)


def unnominated_gas(facts: Facts) -> pl.Expr:
    """On `daily_flows`: a day whose nomination may only be missing from the files."""
    before_live = pl.col("gas_day") < go_live_day(facts)
    return (pl.col("nominated").is_null() & (pl.col("delivered") > 0) & before_live).fill_null(
        False
    )


def doubtful_groups(facts: Facts, book: TariffBook, first_day: date, last_day: date) -> list[str]:
    """Groups with a day in the range that fails if they have a meter. Meters need not be loaded."""
    every = as_of(facts.groups).select("group", "tariff", first_day=first_day, last_day=last_day)
    flows = daily_flows(facts, first_day, last_day)
    days = spans.each_day(every).join(flows, on=["group", "gas_day"], how="left")
    failing = (
        own.filter(_fails(terms.default))["group"]
        for terms, own in by_terms(days, book)
        if terms.default
    )
    return sorted({group for groups in failing for group in groups.unique()})


def _failing_days(
    facts: Facts,
    book: TariffBook,
    books: pl.DataFrame,
    enrollments: pl.DataFrame,
    flows: pl.DataFrame,
    through: date,
    off_record: list[Month],
) -> list[_FailingDay]:
    """Days that fail unless an earlier default has emptied the group, in order."""
    if books.is_empty():
        return []
    unknown = pl.Series([month.first_day for month in off_record], dtype=pl.Date)
    in_doubt = unnominated_gas(facts) & book.rules.absence_is_unknown
    # A default ends all that began by then, so only the day's latest start says if any is left.
    starts = enrollments.group_by("group", "first_day", latest_start="enrolled").agg(
        pl.max("last_day")
    )
    starts = starts.join(books, on="group")
    days = (
        spans.each_day(spans.clipped(starts, pl.col("opens"), through))
        .group_by("group", "gas_day")
        .agg(pl.max("latest_start"), pl.first("tariff", "opens", "failure_days"))
        .filter(~pl.col("gas_day").dt.month_start().is_in(unknown.implode()))
        .join(flows, on=["group", "gas_day"], how="left")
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
            in_doubt=in_doubt,
        )
        for terms, own in by_terms(days, book)
        if terms.default
    ]
    rows = pl.concat(failing).sort("group", "gas_day").rows() if failing else []
    return [_FailingDay(*row) for row in rows]


def _count(
    failing: list[_FailingDay], decided: set[tuple[str, date, str]]
) -> Iterator[tuple[str, date, int, bool, date | None, date | None]]:
    """A walk and not an expression, because each default changes which later days fail."""
    group, count, previous, emptied = "", 0, date.min, date.min
    unnominated: date | None = None
    for it in failing:
        day = it.gas_day
        if it.group != group:
            group, count, previous, emptied = it.group, it.opening_count, it.opens - DAY, date.min
            unnominated = None
        if it.latest_start <= emptied:
            continue
        if previous + DAY != day:
            count, unnominated = 0, None
        count, previous = count + 1, day
        unnominated = unnominated or (day if it.in_doubt else None)
        if count < it.to_default:
            yield group, day, count, False, None, None
            continue
        first_day = day + DAY * (it.waiting_days + 1)
        if {(group, day, SET_ASIDE), (group, first_day, SET_ASIDE)} & decided:
            yield group, day, count, True, None, None
        elif unnominated and (group, day, CONFIRMED) not in decided:
            yield group, day, count, False, first_day, unnominated
        else:
            yield group, day, count, False, first_day, None
            emptied = first_day - DAY
        count, unnominated = 0, None


def _lost_days(enrollments: pl.DataFrame, defaults: pl.DataFrame) -> pl.DataFrame:
    """Each enrollment's first confirmed default, and the first unconfirmed one before that."""
    leaves, confirmed = pl.col("first_day"), pl.col("confirmed").cast(pl.Int32)
    return (
        enrollments.join(defaults, on="group", how="semi")
        .group_by("meter", "group", "enrolled")
        .agg(pl.max("last_day"))
        .join(defaults, on="group")
        .filter(pl.col("enrolled") < leaves, leaves <= pl.col("last_day"))
        .with_columns(confirmed=pl.col("unnominated").is_null())
        .sort("third_day")
        .filter((confirmed.cum_sum() - confirmed).over("meter", "enrolled") == 0)
        .unique(["meter", "enrolled", "confirmed"], keep="first", maintain_order=True)
        .select("meter", "group", "third_day", "confirmed", "enrolled", "first_day", "last_day")
    )


def _ended(enrollments: pl.DataFrame, lost: pl.DataFrame) -> pl.DataFrame:
    cuts = lost.select("meter", "enrolled", leaves="first_day")
    eve = spans.shifted("leaves", -1)
    return (
        enrollments.join(cuts, on=["meter", "enrolled"], how="left")
        .filter((pl.col("first_day") <= eve).fill_null(True))
        .select(
            "meter",
            "group",
            "first_day",
            last_day=pl.min_horizontal("last_day", eve),
            ended_by_default=(eve <= pl.col("last_day")).fill_null(False),
        )
        .sort("meter", "first_day")
    )
