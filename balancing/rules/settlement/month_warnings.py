"""What a settlement should say about itself, though it holds nothing."""

import polars as pl

from balancing.facts import Facts
from balancing.findings import NO_FINDINGS
from balancing.gasday import Month
from balancing.rules.core.causes import as_findings, cause, month_cause
from balancing.rules.enrollment.defaults import GroupStatus
from balancing.tariff.book import TariffBook

# These parts of a tariff govern what is accepted and when it is paid, not any amount.
_NO_PART_IN_AMOUNTS = ("nominations.", "month_end.", "eligibility.", "contract.", "payment.")


def about_groups(
    facts: Facts, month: Month, books: pl.DataFrame, status: GroupStatus, defaults: pl.DataFrame
) -> pl.DataFrame:
    """For groups whose books may have opened too early, or not at all."""
    first_nominated = facts.nominations.group_by("group").agg(pl.min("gas_day"))
    untried = (
        defaults.join(books.filter(pl.col("opens") >= month.first_day), on="group", how="semi")
        .join(first_nominated, on="group", how="left")
        .filter((pl.col("gas_day") > pl.col("third_day")).fill_null(True))
    )
    enrolled = status.enrollments.filter(
        pl.col("first_day") <= month.last_day, pl.col("last_day") >= month.first_day
    )
    closed = enrolled.select("group").unique().join(books, on="group", how="anti")
    delivered = facts.deliveries.filter(
        pl.col("gas_day").is_between(month.first_day, month.last_day), pl.col("dth") > 0
    )
    # A group that a default has emptied is named for that.
    empty = books.join(enrolled, on="group", how="anti").join(
        status.defaults, on="group", how="anti"
    )
    supplied = empty.join(delivered, on="group", how="semi")
    unused = empty.join(delivered, on="group", how="anti").join(
        facts.enrollments, on="group", how="anti"
    )
    causes = [
        supplied.select("group", month_cause("no_meters", month, why="gas was delivered for it")),
        unused.select("group", month_cause("no_meters", month, why="its books are open")),
        untried.select("group", cause("never_nominated", first_day=pl.col("third_day"))),
        closed.select("group", month_cause("not_open", month)),
    ]
    return as_findings(pl.concat(causes), "group")


def about_fixed_bills(
    facts: Facts, enrollments: pl.DataFrame, bills: pl.DataFrame, final: pl.DataFrame, month: Month
) -> pl.DataFrame:
    """For fixed bills that the other facts contradict."""
    if facts.fixed_bills.is_empty():
        return NO_FINDINGS
    level = bills.filter(code="fixed_bill").select("meter", "first_day", "last_day").unique()
    supplied = level.join(enrollments, on="meter", suffix="_enrolled").filter(
        pl.col("first_day_enrolled") <= pl.col("last_day"),
        pl.col("last_day_enrolled") >= pl.col("first_day"),
    )
    ends = pl.concat([facts.meters.select(final.columns), final])
    gone = level.join(ends, on=["meter", "last_day"], how="semi").join(
        facts.fixed_bills.filter(last_month=month.first_day), on="meter", how="anti"
    )
    causes = [
        supplied.select("meter", cause("fixed_bill_enrolled", group=pl.col("group"))).unique(),
        gone.select("meter", cause("fixed_bill_unended")),
    ]
    return as_findings(pl.concat(causes), "meter")


def assumed_figures(
    book: TariffBook, balances: pl.DataFrame, periods: pl.DataFrame
) -> pl.DataFrame:
    found = []
    for frame, column in ((balances, "tariff"), (periods, "rate_id")):
        ranges = frame.group_by(column).agg(pl.min("first_day"), pl.max("last_day")).sort(column)
        for name, first_day, last_day in ranges.rows():
            for span in book.schedules[name].spans(first_day, last_day):
                found += [
                    (name, path, str(figure), figure.source)
                    for path, figure in span.terms.figures()
                    if figure.assumed and not path.startswith(_NO_PART_IN_AMOUNTS)
                ]
    schema = dict.fromkeys(["schedule", "figure", "value", "source"], pl.String)
    return pl.DataFrame(list(dict.fromkeys(found)), schema=schema, orient="row")
