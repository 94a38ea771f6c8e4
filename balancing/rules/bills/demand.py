"""Measured and billing demand, in therms an hour (rules 24 to 26)."""

from datetime import date

import polars as pl

from balancing import units
from balancing.gasday import Month
from balancing.rules.core.causes import RANGE, cause
from balancing.rules.usage.daily import Usage
from balancing.tariff.charges import DemandCharge

_METER_MONTH = ["m", "month"]


def _hourly(therms: pl.Expr, minutes: units.Operand) -> pl.Expr:
    return units.share(therms, 60, minutes)


def measured_demand(
    intervals: pl.DataFrame, charge: DemandCharge, fluctuating: pl.Series
) -> pl.DataFrame:
    """m, month, measured, peak_at: the highest unbroken run that fills the window."""
    window = int(charge.window_minutes)
    intervals = intervals.sort("m", "start").with_columns(
        month=pl.col("gas_day").dt.month_start(),
        end=pl.col("start") + pl.duration(minutes="minutes"),
        therms_to=pl.col("therms").cum_sum(),
        minutes_to=pl.col("minutes").cast(pl.Int64).cum_sum(),
    )
    ends = intervals.select(
        *_METER_MONTH, until="end", therms_by="therms_to", minutes_by="minutes_to"
    )
    peaks = (
        intervals.with_columns(until=pl.col("start") + pl.duration(minutes=window))
        .join(ends, on=[*_METER_MONTH, "until"])
        .filter(pl.col("minutes_by") - pl.col("minutes_to") + pl.col("minutes") == window)
        .with_columns(used=pl.col("therms_by") - pl.col("therms_to") + pl.col("therms"))
        .sort("used", "start", descending=[True, False])
        .unique(_METER_MONTH, keep="first")
        .select(*_METER_MONTH, "until", peak_at="start", measured=_hourly(pl.col("used"), window))
    )
    if not charge.fluctuating_peaks:
        return peaks
    count = int(charge.fluctuating_peaks)
    averaged = (
        intervals.filter(pl.col("m").is_in(fluctuating.implode()))
        .join(peaks, on=_METER_MONTH)
        .filter(pl.col("start") >= pl.col("peak_at"), pl.col("start") < pl.col("until"))
        .with_columns(hourly=_hourly(pl.col("therms"), pl.col("minutes")))
        .group_by(_METER_MONTH)
        .agg(highest=pl.col("hourly").top_k(count).sum(), intervals=pl.len())
        .filter(pl.col("intervals") >= count)
        .select(*_METER_MONTH, averaged=units.share(pl.col("highest"), 1, count))
    )
    return peaks.join(averaged, on=_METER_MONTH, how="left").with_columns(
        measured=pl.coalesce("averaged", "measured")
    )


def own_intervals(periods: pl.DataFrame, usage: Usage, since: date) -> pl.DataFrame:
    """From a day to each bill's end: its own, and the same customer's of earlier periods."""
    day, days = pl.col("gas_day"), ("first_day", "last_day", "period_from", "customer_from")
    return usage.intervals.join(periods.select("m", *days), on="m").filter(
        day.is_between(pl.max_horizontal(since, "customer_from"), pl.col("last_day")),
        ~day.is_between("period_from", "first_day", closed="left"),
    )


def billing_demand(
    periods: pl.DataFrame, usage: Usage, charge: DemandCharge, month: Month
) -> pl.DataFrame:
    """`periods` with measured, peak_at, highest_before, and demand or the `cause` of its lack."""
    since = month - int(charge.ratchet_months or 0)
    intervals = own_intervals(periods, usage, since.first_day)
    peaks = measured_demand(intervals, charge, periods.filter("fluctuating")["m"])
    now = pl.col("month") == month.first_day
    before = peaks.filter(~now).group_by("m").agg(highest_before=pl.max("measured"))
    longest = (
        intervals.filter(pl.col("gas_day") >= month.first_day)
        .group_by("m")
        .agg(longest=pl.max("minutes"))
    )
    window = int(charge.window_minutes)
    needed = (
        pl.when("fluctuating").then(window // int(charge.fluctuating_peaks or 1)).otherwise(window)
    )
    ratchet = charge.ratchet_pct.scaled(units.PERCENT) if charge.ratchet_pct else 0
    return (
        periods.join(peaks.filter(now).select("m", "measured", "peak_at"), on="m", how="left")
        .join(before, on="m", how="left")
        .join(longest, on="m", how="left")
        .with_columns(
            demand=pl.max_horizontal(
                "measured", units.percent_of(pl.col("highest_before"), ratchet)
            ),
            cause=pl.when(pl.col("longest") > needed)
            .then(cause("long_intervals", needed=needed, longest=pl.col("longest"), **RANGE))
            .when(pl.col("measured").is_null())
            .then(cause("no_demand_window", window=window, **RANGE)),
        )
    )
