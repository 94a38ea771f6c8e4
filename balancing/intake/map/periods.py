"""The days or minutes that a row covers, from the ways in which sources state them."""

import polars as pl
from polars import col

from balancing.intake.check.local_times import BY_THE_CLOCK, is_local
from balancing.intake.core.findings import Findings
from balancing.intake.map.saved_mappings import Mapping

_DAY = pl.duration(days=1)


def stated_ends(reads: pl.DataFrame, mapping: Mapping, found: Findings) -> pl.DataFrame:
    """Both dates are inside the period, unless a mapping says that one is not."""
    if mapping.leaves_out == "start date":
        return reads.with_columns(col("first_day") + _DAY)
    if mapping.leaves_out == "end date":
        return reads.with_columns(col("last_day") - _DAY)
    return reads


def found_ends(reads: pl.DataFrame, mapping: Mapping, found: Findings) -> pl.DataFrame:
    """Where a meter's bills share their boundary dates, the end date is outside the period."""
    if mapping.leaves_out:
        return stated_ends(reads, mapping, found)
    first, last = col("first_day"), col("last_day")
    starts = first.implode()
    shared = (last.is_in(starts) & (last > first)).over("meter")
    followed = (last + _DAY).is_in(starts).over("meter") & ~shared
    reads = reads.with_columns(shared=shared, followed=followed)
    shares, follows = (col(name).any().over("meter") for name in ("shared", "followed"))
    # A bill with no successor ends as the meter's others do; a lone one, by its dates.
    like_others = pl.when(shares | follows).then(~follows)
    whole_months = (first.dt.day() == 1) & (last.dt.day() == 1) & (last > first)
    outside = col("shared") | (~col("followed") & like_others.otherwise(whole_months))
    return reads.with_columns(last_day=pl.when(outside).then(last - _DAY).otherwise(last))


def counted_back(reads: pl.DataFrame, mapping: Mapping, found: Findings) -> pl.DataFrame:
    first_day = col("last_day") - pl.duration(days=col("days") - 1)
    reads = reads.with_columns(first_day=first_day)
    if mapping.leaves_out == "end date":
        return reads.with_columns(col("first_day", "last_day") - _DAY)
    return reads


def single_days(reads: pl.DataFrame, mapping: Mapping, found: Findings) -> pl.DataFrame:
    """A month's gas under one date must not pass for a day's."""
    days = reads["gas_day"].drop_nulls().unique().sort()
    apart = days.diff().dt.total_days()
    sparse = days.len() > 1 and bool((apart.drop_nulls() >= 7).all())
    if not sparse and days.len() > 1 and reads.height < days.len() * reads["meter"].n_unique() / 7:
        sparse = True
    if sparse:
        cause = (
            "each row has one date, but a meter's dates are far apart, so these are not daily "
            "reads; give first_day and last_day"
        )
        found.refuse(reads.head(1), True, "gas_day", cause)
    return reads.with_columns(first_day="gas_day", last_day="gas_day")


def whole_months(reads: pl.DataFrame, mapping: Mapping, found: Findings) -> pl.DataFrame:
    return reads.with_columns(first_day="month", last_day=col("month").dt.month_end())


def minutes_past_midnight(
    intervals: pl.DataFrame, mapping: Mapping, found: Findings
) -> pl.DataFrame:
    """Both times have the start's date, so an end at midnight is on the day after."""
    end = col("end")
    at_midnight = (end <= col("start")) & (col("start") - end > pl.duration(hours=12))
    ends = intervals.with_columns(end=pl.when(at_midnight).then(end + _DAY).otherwise(end))
    return minutes_between(ends, mapping, found)


def minutes_between(intervals: pl.DataFrame, mapping: Mapping, found: Findings) -> pl.DataFrame:
    seconds = (col("end") - col("start")).dt.total_seconds()
    minutes = (seconds + 1) // 60  # some sources end an hour at 59:59
    start, end = (
        col(is_local(name)) if is_local(name) in intervals.columns else pl.lit(False)
        for name in ("start", "end")
    )
    found.refuse(
        intervals,
        (start != end) & seconds.is_not_null(),
        "end",
        "needs an offset if start has one, and none if not",
    )
    unusable = ~minutes.is_between(1, 1500) | ((seconds + 1) % 60 > 1)
    found.refuse(intervals, unusable, "end", "must be 1 to 1,500 whole minutes after start")
    minutes += (minutes % 5 == 4).cast(pl.Int64) * (minutes > 4)
    return intervals.with_columns(start.alias(BY_THE_CLOCK), minutes=minutes)
