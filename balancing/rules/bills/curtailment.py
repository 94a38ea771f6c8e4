"""Measured gas over a curtailment's limit (rule 21)."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from balancing import units
from balancing.gasday import DAY, GasClock, day_count
from balancing.rules.core import spans
from balancing.rules.core.causes import DAYS, Cause, cause, day_range
from balancing.rules.usage.daily import Usage
from balancing.rules.usage.intervals import MINUTE

_HOURLY = pl.col("per") == "hour"
_COUNTED = ["m", "order", "since", "gas_day", "used", "allowed"]
_NO_WARNINGS = pl.DataFrame(schema={"m": pl.UInt32, "cause": Cause})


@dataclass(frozen=True)
class Curtailed:
    # m, order, since, gas_day (its first and last day), used, allowed:
    # an hour, a day or a read, under its tightest order.
    counted: pl.DataFrame
    warnings: pl.DataFrame  # m, cause


def curtailed(
    covers: pl.DataFrame, usage: Usage, clock: GasClock, last_day: date, *, warn: bool = True
) -> Curtailed:
    """`covers` is enforceable orders by meter `m`, each with the `since` day to look from."""
    if covers.is_empty():
        none = pl.lit(0, pl.Int64)
        empty = covers.select("m", "order", "since", gas_day="since", used=none, allowed=none)
        return Curtailed(empty, _NO_WARNINGS)
    calendar = clock.table(covers.select(pl.min("since")).item(), last_day + DAY)
    starts, days = calendar["day_start"], calendar["gas_day"]
    begins = covers["enforceable_from"].clip(starts[0], starts[-1])
    ends = covers["ends_at"].fill_null(starts[-1]).clip(starts[0], starts[-1])
    covers = covers.select(
        "m", "order", "limit_therms", "per", "since", "service_from", "service_to",
        begins=begins, ends=ends,
        first_day=days.gather(starts.search_sorted(begins, "right") - 1),
        last_day=days.gather(starts.search_sorted(ends, "left").clip(lower_bound=1) - 1),
    ).filter(pl.col("begins") < pl.col("ends"))  # fmt: skip
    covers = spans.clipped(covers, pl.col("since"), last_day).drop("since")
    in_service = spans.clipped(covers, pl.col("service_from"), pl.col("service_to"))
    within = covers.select(pl.min("first_day"), pl.max("last_day")).row(0)
    ranges = covers.rename({"first_day": "since", "last_day": "until"})
    window = pl.lit(within[0], pl.Date), pl.lit(within[1], pl.Date)
    intervals = usage.intervals.filter(pl.col("gas_day").is_between(*window))
    hours = _hours(intervals, ranges)
    reads = usage.reads.filter(
        pl.col("first_day") >= window[0], pl.col("last_day") <= window[1], basis="measured"
    )
    reads = _reads(reads, intervals, ranges, calendar)
    return Curtailed(
        pl.concat(
            [_tightest_hours(hours), _tightest(reads, "allowed", "gas_day").select(_COUNTED)]
        ),
        _unmeasured(in_service, hours, reads) if warn else _NO_WARNINGS,
    )


def _unmeasured(covers: pl.DataFrame, hours: pl.DataFrame, reads: pl.DataFrame) -> pl.DataFrame:
    """m, cause: the meters that could not be held to an order, on any of its days or on some."""
    key, order = ["m", "order"], pl.col("order")
    read_days = spans.each_day(reads.select(*key, "first_day", "last_day"))
    seen = pl.concat(rows.select(*key, "gas_day") for rows in (hours.drop_nulls("used"), read_days))
    unseen = spans.each_day(
        covers.join(seen, on=key, how="semi").select(*key, "first_day", "last_day")
    )
    unseen = unseen.join(seen, on=[*key, "gas_day"], how="anti").group_by(key).agg(**day_range())
    return pl.concat(
        [
            covers.join(seen, on=key, how="anti").select("m", cause("unverifiable", order=order)),
            unseen.select("m", cause("partly_verified", order=order, **DAYS)),
        ]
    )


def _tightest(rows: pl.DataFrame, limit: str | pl.Expr, when: str) -> pl.DataFrame:
    return rows.sort(limit, "order").unique(["m", when], keep="first")


def _hours(intervals: pl.DataFrame, covers: pl.DataFrame) -> pl.DataFrame:
    """The clock hours within each order's time, on days with intervals; `used` where measured.

    An interval of several whole hours stays in one piece. One that straddles an hour cannot count,
    nor can an estimated one.
    """
    past, minutes = pl.col("minute") % 60, pl.col("minutes")
    day, number = ["m", "gas_day"], pl.col("number")
    intervals = intervals.filter(pl.col("m").is_in(covers["m"].implode()))
    days = intervals.group_by(day).agg(
        day_start=(pl.col("start") - pl.duration(minutes="minute")).first(),
        day_hours=pl.first("day_minutes") // 60,
    )
    pieces = (
        intervals.filter(~pl.col("estimated"))
        .filter((past + minutes <= 60) | ((past == 0) & (minutes % 60 == 0)))
        .group_by(*day, number=pl.col("minute").cast(pl.Int64) // 60)
        .agg(used=pl.sum("therms"), hours=(minutes.max() + 59) // 60)
    )
    inside = pieces.filter(pl.col("hours") > 1).with_columns(
        number=pl.int_ranges(number + 1, number + pl.col("hours"))
    )
    return (
        days.with_columns(number=pl.int_ranges("day_hours"))
        .explode("number")
        .join(inside.explode("number"), on=[*day, "number"], how="anti")
        .join(pieces, on=[*day, "number"], how="left")
        .with_columns(
            pl.col("hours").fill_null(1), hour=pl.col("day_start") + pl.duration(hours=number)
        )
        .join(covers, on="m")
        .filter(
            pl.col("gas_day").is_between("since", "until"),
            pl.col("hour") >= pl.col("begins"),
            pl.col("hour") + pl.duration(hours="hours") <= pl.col("ends"),
        )
    )


def _tightest_hours(hours: pl.DataFrame) -> pl.DataFrame:
    limit = pl.col("limit_therms")
    hours = _tightest(
        hours, pl.when(_HOURLY).then(limit * pl.col("day_hours")).otherwise(limit), "hour"
    )
    hourly = hours.filter(_HOURLY).with_columns(allowed=limit * pl.col("hours"))
    daily = (
        hours.filter(~_HOURLY)
        .group_by("m", "order", "gas_day", "limit_therms", "day_hours")
        .agg(pl.sum("used", "hours"))
        .with_columns(allowed=units.share(limit, pl.col("hours"), pl.col("day_hours")))
    )
    return pl.concat(
        rows.with_columns(since="gas_day").select(_COUNTED) for rows in (hourly, daily)
    )


def _reads(
    reads: pl.DataFrame, intervals: pl.DataFrame, covers: pl.DataFrame, calendar: pl.DataFrame
) -> pl.DataFrame:
    """Reads wholly within each order's time, with no intervals on any of their days."""
    with_intervals = spans.holding(reads, intervals.select("m", "gas_day").unique(), "gas_day")
    reads = reads.filter(
        ~pl.int_range(pl.len(), dtype=pl.UInt32).is_in(with_intervals.drop_nulls().implode())
    )
    start, end = pl.col("day_start"), pl.col("day_end")
    hours = (end.to_physical() - start.to_physical()) // (60 * MINUTE)
    return (
        reads.join(covers, on="m")
        .join(calendar.select("day_start", first_day="gas_day"), on="first_day")
        .join(calendar.select("day_end", last_day="gas_day"), on="last_day")
        .filter(
            start >= pl.col("begins"), end <= pl.col("ends"), pl.col("last_day") >= pl.col("since")
        )
        .with_columns(
            since="first_day",
            gas_day="last_day",
            used="therms",
            allowed=pl.col("limit_therms") * pl.when(_HOURLY).then(hours).otherwise(day_count()),
        )
    )
