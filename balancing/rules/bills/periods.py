"""Which meters get a bill for a month, and for which days (rules 17 and 24)."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from balancing.gasday import Month, day_count
from balancing.rules.core import spans
from balancing.rules.core.causes import DAYS, RANGE, Cause, cause, day_range
from balancing.rules.core.lines import words
from balancing.rules.usage.daily import Usage

_RANGE = ["m", "first_day", "last_day"]


@dataclass(frozen=True)
class Periods:
    periods: pl.DataFrame  # m, first_day, last_day, therms, estimated; in order, none of them held
    holds: pl.DataFrame  # m, cause
    unread: pl.DataFrame  # m: in service, with no read that ends in the month


def billable_reads(usage: Usage) -> pl.DataFrame:
    """Estimates make a period only for a meter read daily: a cycle's period waits for its read."""
    ours = usage.reads["basis"] == "filled"
    if not ours.any():
        return usage.reads
    return usage.reads.filter(
        ~ours | usage.meter_index.attach(usage.reads.select("m"), "amr")["amr"]
    )


def _by_month(usage: Usage) -> pl.Expr:
    monthly = [rate.id for rate in usage.book.rates.values() if rate.period == "calendar_month"]
    return pl.col("rate_id").is_in(monthly)


def read_by_cycle(usage: Usage) -> pl.Expr:
    """On rows with amr and rate_id: whether the meter's periods follow its reads alone."""
    return ~pl.col("amr") & ~_by_month(usage)


def _in_service(usage: Usage, last_day: date) -> pl.DataFrame:
    month = usage.meter_index.meters.select(
        "m", "amr", "service_from", "service_to",
        by_month=_by_month(usage), first_day=Month.of(last_day).first_day, last_day=last_day,
    )  # fmt: skip
    return spans.clipped(month, pl.col("service_from"), pl.col("service_to"))


def days_to_cover(usage: Usage, last_day: date) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The periods, and the days of the month on which a meter read daily must have usage."""
    in_service = _in_service(usage, last_day)
    read = (
        billable_reads(usage)
        .lazy()
        .set_sorted("m")
        .filter(pl.col("last_day").is_between(Month.of(last_day).first_day, last_day))
        .group_by("m")
        .agg(pl.min("first_day"), pl.max("last_day"))
        .collect()
    )
    by_reads = [rate.id for rate in usage.book.rates.values() if rate.period == "reads"]
    periods = [
        usage.meter_index.on_rates(read, by_reads),
        in_service.filter("by_month").select(_RANGE),
    ]
    daily = in_service.filter("amr", ~pl.col("by_month")).select(_RANGE)
    return pl.concat(periods).sort("m"), daily


def bill_periods(usage: Usage, last_day: date) -> Periods:
    periods, daily = days_to_cover(usage, last_day)
    periods = usage.between(periods)
    incomplete = pl.col("known_days") < day_count()
    # Most meters read daily have the month as their period, and need no second look.
    daily = daily.join(periods, on=_RANGE, how="anti")
    lacking = pl.concat(
        frame.filter(incomplete).select(_RANGE) for frame in (periods, usage.between(daily))
    )
    gaps = usage.unknown_days(lacking).group_by("m").agg(**day_range())
    holds = usage.meter_index.attach(gaps, "rate_id").select(
        "m",
        pl.when(_by_month(usage))
        .then(cause("no_intervals", **DAYS))
        .otherwise(cause("no_usage", **DAYS)),
    )
    if usage.book.rules.holds_reads_outside_service:
        holds = pl.concat([holds, _outside_service(usage, periods, last_day)])
    billed = pl.concat([periods.select("m"), holds.select("m")])
    return Periods(
        periods.drop("known_days").filter(~pl.col("m").is_in(holds["m"].implode())),
        holds,
        _in_service(usage, last_day).select("m").join(billed, on="m", how="anti"),
    )


def _outside_service(usage: Usage, periods: pl.DataFrame, last_day: date) -> pl.DataFrame:
    """m, cause. Either the gas is somebody else's, or the days of service are wrong."""
    start, end = pl.col("service_from"), pl.col("service_to")
    bounded = usage.meter_index.meters.filter(start.is_not_null() | end.is_not_null())
    if bounded.is_empty():
        return pl.DataFrame(schema={"m": pl.UInt32, "cause": Cause})
    metered = usage.intervals.filter(
        pl.col("m").is_in(bounded.filter(_by_month(usage))["m"].implode()),
        pl.col("gas_day").is_between(Month.of(last_day).first_day, last_day),
        pl.col("therms") > 0,
    )
    metered = metered.group_by("m").agg(first_day=pl.min("gas_day"), last_day=pl.max("gas_day"))
    early, late = pl.col("first_day") < start, pl.col("last_day") > end
    service = pl.when(late).then(words("ended on ", end)).otherwise(words("began on ", start))
    return (
        pl.concat([periods.select(_RANGE), metered])
        .join(bounded.select("m", start, end), on="m")
        .filter(early | late)
        .select("m", cause("read_outside_service", service=service, **RANGE))
    )
