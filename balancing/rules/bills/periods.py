"""Which meters get a bill for a month, and for which days (rules 17 and 24)."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from balancing.gasday import Month, day_count
from balancing.rules.bills import parts
from balancing.rules.core import spans
from balancing.rules.core.causes import DAYS, RANGE, Cause, cause, day_range, month_cause
from balancing.rules.core.lines import therms, words
from balancing.rules.usage.daily import Usage

_RANGE = ["m", "first_day", "last_day"]


@dataclass(frozen=True)
class Periods:
    # A row a bill, in order, none of them held: m, first_day, last_day, therms, estimated, and
    # period_from and period_to, which are wider where the bill is a part of its period.
    periods: pl.DataFrame
    holds: pl.DataFrame  # m, cause
    warnings: pl.DataFrame  # m, cause


def billable_reads(usage: Usage) -> pl.DataFrame:
    """Estimates make a period only for a meter read daily: a cycle's period waits for its read."""
    ours = usage.reads["basis"] == "filled"
    if not ours.any():
        return usage.reads
    days = usage.reads.select("m", "first_day")
    return usage.reads.filter(~ours | usage.meter_index.on(days, "first_day", "amr")["amr"])


def _by_month(usage: Usage) -> pl.Expr:
    monthly = [rate.id for rate in usage.book.rates.values() if rate.period == "calendar_month"]
    return pl.col("rate_id").is_in(monthly)


def read_by_cycle(usage: Usage) -> pl.Expr:
    """On rows with amr and rate_id: whether the meter's periods follow its reads alone."""
    return ~pl.col("amr") & ~_by_month(usage)


def _in_service(usage: Usage, last_day: date) -> pl.DataFrame:
    month = usage.meter_index.service.select(
        "m", "amr", "service_from", "service_to",
        by_month=_by_month(usage), first_day=Month.of(last_day).first_day, last_day=last_day,
    )  # fmt: skip
    return spans.clipped(month, pl.col("service_from"), pl.col("service_to"))


def _whole_periods(usage: Usage, last_day: date) -> tuple[pl.DataFrame, pl.DataFrame]:
    in_service, whole = _in_service(usage, last_day), (pl.min("first_day"), pl.max("last_day"))
    read = (
        billable_reads(usage)
        .lazy()
        .set_sorted("m")
        .filter(pl.col("last_day").is_between(Month.of(last_day).first_day, last_day))
        .group_by("m")
        .agg(whole)
        .collect()
    )
    by_reads = [rate.id for rate in usage.book.rates.values() if rate.period == "reads"]
    periods = [
        usage.meter_index.on_rates(read, by_reads),
        in_service.filter("by_month").group_by("m").agg(whole),
    ]
    daily = in_service.filter("amr", ~pl.col("by_month")).select(_RANGE)
    return pl.concat(periods).sort("m"), daily


def days_to_cover(usage: Usage, last_day: date) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The bills' days, and the days of the month on which a meter read daily must have usage."""
    periods, daily = _whole_periods(usage, last_day)
    return parts.of_periods(usage.meter_index, periods), daily


def bill_periods(usage: Usage, last_day: date) -> Periods:
    whole, daily = _whole_periods(usage, last_day)
    periods = usage.between(parts.of_periods(usage.meter_index, whole))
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
    unspread = periods.filter(pl.col("therms").is_null())
    holds = pl.concat(
        [holds, unspread.select("m", cause("no_weather_to_spread", near="near", **RANGE))]
    )
    vacant = holds.clear()
    if usage.book.rules.holds_reads_outside_service:
        outside, vacant = _outside_service(usage, whole, periods, last_day)
        holds = pl.concat([holds, outside])
    billed = pl.concat([periods.select("m"), holds.select("m")])
    unread = _in_service(usage, last_day).select("m").join(billed, on="m", how="anti")
    warnings = [
        unread.with_columns(month_cause("no_read", Month.of(last_day))),
        vacant,
        parts.final_bills_waiting(usage.meter_index, whole, last_day),
    ]
    return Periods(
        periods.drop("known_days").filter(~pl.col("m").is_in(holds["m"].implode())),
        holds,
        pl.concat(warnings),
    )


def _outside_service(
    usage: Usage, whole: pl.DataFrame, bills: pl.DataFrame, last_day: date
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Holds and warnings (m, cause). The gas is somebody else's, or the days of service are wrong.

    A dated move-out is taken at its word, so gas after it does not hold up the final bill.
    """
    index, start, end = usage.meter_index, pl.col("service_from"), pl.col("service_to")
    bounded = index.meters.filter(pl.coalesce(start, end, "dated_from").is_not_null())
    if bounded.is_empty():
        none = pl.DataFrame(schema={"m": pl.UInt32, "cause": Cause})
        return none, none
    by_month = pl.col("m").is_in(bounded.filter(_by_month(usage))["m"].implode())
    metered = usage.intervals.filter(
        by_month,
        pl.col("gas_day").is_between(Month.of(last_day).first_day, last_day),
        pl.col("therms") > 0,
    )
    metered = metered.group_by("m").agg(first_day=pl.min("gas_day"), last_day=pl.max("gas_day"))
    used = pl.concat([whole.filter(~by_month), metered])
    used = used.join(bounded.select("m", start, "dated_from"), on="m")
    used = usage.between(index.on(used, "last_day", "service_to")).join(
        bills.group_by("m").agg(billed=pl.sum("therms")), on="m", how="left"
    )
    explained = (pl.col("dated_from") <= pl.col("last_day")).fill_null(False)
    unbilled = pl.col("therms") - pl.col("billed").fill_null(0)
    early = (pl.col("first_day") < start).fill_null(False)
    nobodys = pl.col("billed").is_null() & (unbilled > 0)
    late = ((pl.col("last_day") > end) & (~explained | nobodys)).fill_null(False)
    service = pl.when(late).then(words("ended on ", end)).otherwise(words("began on ", start))
    return (
        used.filter(early | late).select(
            "m", cause("read_outside_service", service=service, **RANGE)
        ),
        used.filter(~early, ~late, explained, unbilled > 0).select(
            "m", cause("vacant_usage", therms=therms(unbilled), **RANGE)
        ),
    )
