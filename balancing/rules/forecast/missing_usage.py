"""Filling, with estimates, the days of usage that a month's statements and bills lack."""

from datetime import date

import polars as pl

from balancing.gasday import Month, day_count
from balancing.rules.bills.periods import days_to_cover
from balancing.rules.core import spans
from balancing.rules.forecast.estimate import estimate_days
from balancing.rules.settlement.scope import ESTIMATE_HISTORY_MONTHS
from balancing.rules.usage.daily import Usage

_RANGE = ["m", "first_day", "last_day"]


def with_estimates(
    usage: Usage,
    enrollments: pl.DataFrame,
    books: pl.DataFrame,
    first_months: dict[str, Month],
    last_day: date,
    *,
    bills: bool,
) -> Usage:
    starts = pl.DataFrame(
        [(tariff, month.first_day) for tariff, month in first_months.items()],
        schema={"tariff": pl.String, "since": pl.Date},
        orient="row",
    )
    settled = enrollments.join(
        books.join(starts, on="tariff").select("group", "opens", "since"), on="group"
    )
    needed = [spans.clipped(settled, pl.max_horizontal("opens", "since"), last_day)]
    if bills:
        needed += days_to_cover(usage, last_day)
    by_reads = [rate.id for rate in usage.book.rates.values() if rate.period == "reads"]
    ranges = usage.meter_index.on_rates(
        pl.concat(frame.select(_RANGE) for frame in needed), by_reads
    )
    lacking = (
        usage.between(ranges).filter(pl.col("known_days") < day_count()).select(_RANGE).unique()
    )
    wanted = usage.unknown_days(lacking).select("m", "gas_day").unique()
    if wanted.is_empty():
        return usage
    first_month = min(first_months.values(), default=Month.of(last_day))
    history = usage.reads.filter(
        pl.col("m").is_in(wanted["m"].unique().implode()),
        pl.col("last_day").is_between((first_month - ESTIMATE_HISTORY_MONTHS).first_day, last_day),
        pl.col("basis") != "estimated",
    )
    filled = estimate_days(history.select(*_RANGE, "therms"), wanted, usage.weather)
    return usage.with_reads(filled.with_columns(first_day="gas_day", last_day="gas_day"), "filled")
