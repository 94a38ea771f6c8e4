"""Intervals from hours that are numbered or that are given by their ends.

The rows come with their meter's `zone`, and with `day_start`: its gas day's minute of the day.
"""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import polars as pl
from polars import col

from balancing.intake.check.local_times import is_local
from balancing.intake.core.findings import Findings, quoted
from balancing.intake.map.clock_changes import DAY, Label, elapsed_minutes
from balancing.intake.map.saved_mappings import Mapping
from balancing.intake.parse.cells.hours import hour_label

STATED_ZONE = "stated zone"  # a column: the zone that a row, its header or a mapping gives
_LABEL = {"minute": pl.Int64, "side": pl.String, "again": pl.Boolean, "by_clock": pl.Boolean}
_DAY_KEY = ("meter", "date", "zone")


def placed(rows: pl.DataFrame, mapping: Mapping, found: Findings) -> pl.DataFrame:
    stated = pl.coalesce(col(f"^{STATED_ZONE}$"), pl.lit(mapping.zone, pl.String), col("zone"))
    if "hour" in rows.columns:
        rows = _labelled(rows, mapping, found)
        if "gas_day" in rows.columns:
            rows = _in_gas_days(rows, mapping.hours, found)
        elif _run_past_midnight(rows):
            rows = _in_gas_days(rows, "clock", found)
        return _on_the_clock(
            rows if "counted" in rows.columns else rows.with_columns(zone=stated), found
        )
    ends = mapping.times == "end"
    step = rows.select((col("time") - col("time").shift()).dt.total_minutes().abs().alias("step"))
    rows = _with_lengths(rows, step["step"], found)
    local = (
        col(is_local("time")).fill_null(False)
        if is_local("time") in rows.columns
        else pl.lit(False)
    )
    start = col("time") - pl.duration(minutes=col("minutes") * int(ends))
    walls = rows.filter(local).with_columns(
        date=start.dt.date(),
        minute=start.dt.hour().cast(pl.Int64) * 60 + start.dt.minute(),
        again=False,
        by_clock=True,
        ends=ends,
        zone=stated,
    )
    both = [rows.filter(~local).with_columns(start=start), _on_the_clock(walls, found)]
    return pl.concat(both, how="diagonal")


def _labelled(rows: pl.DataFrame, mapping: Mapping, found: Findings) -> pl.DataFrame:
    """Adds the `minute` of the day at which each row starts."""
    labels = {text: hour_label(text) for text in rows["hour"].drop_nulls().unique()}
    known = [{"hour": text, **vars(label)} for text, label in labels.items() if label]
    rows = rows.join(
        pl.DataFrame(known, {"hour": pl.String} | _LABEL), "hour", "left", maintain_order="left"
    )
    unread = col("minute").is_null() & col("hour").is_not_null()
    found.refuse(
        rows, unread, "hour", lambda r: f"{quoted(r['hour'])} is not an hour; write 1 to 24"
    )
    rows = rows.drop_nulls(["minute", "date"])
    minute, day = col("minute"), ("meter", "date")
    closes_day = (
        (minute == 0) & (minute.shift().over(day) >= DAY - 60) & (minute.min().over(day) == 0)
    )
    closes_day = (
        closes_day & ((minute == 0).sum().over(day) == 1) & minute.shift(-1).over(day).is_null()
    ).fill_null(False)
    side = mapping.times or next(iter(rows["side"].drop_nulls()), None)
    if side is None and rows.select(((minute >= DAY) | closes_day).any()).item():
        side = "end"
    elif side is None and (rows["minute"] == 0).any():
        side = "start"
    elif side is None and "gas_day" in rows.columns and not rows["by_clock"].any():
        side = "end"
    elif side is None:
        cause = (
            "does an hour's label give its start or its end? Head the column Hour Ending or Hour "
            'Beginning, or map times = "start" or "end"'
        )
        found.refuse(rows.head(1), True, "hour", cause)
    ends = side != "start"
    rows = rows.with_columns(minute=pl.when(closes_day & ends).then(DAY).otherwise(minute))
    if ends:
        cause = "is 0, but hours that are numbered by their ends run from 1 to 24"
        found.refuse(rows, (minute == 0) & ~col("by_clock"), "hour", cause)
    steps = rows["minute"].unique().sort().diff() if rows["by_clock"].any() else pl.Series([60])
    rows = _with_lengths(rows, steps, found)
    return rows.with_columns(
        minute=minute - col("minutes") * int(ends),
        again=col("again") | col("repeated_hour"),
        ends=ends,
    )


def _with_lengths(rows: pl.DataFrame, steps: pl.Series, found: Findings) -> pl.DataFrame:
    """Where no length is given, it is the step from one time to the next."""
    step = steps.filter(steps > 0).min() or 60
    if step not in (5, 10, 15, 20, 30, 60):
        cause = "is missing, and the times do not show it; add it, or give its value in a mapping"
        found.refuse(rows.filter(col("minutes").is_null()).head(1), True, "minutes", cause)
    return rows.with_columns(col("minutes").fill_null(step))


def _run_past_midnight(rows: pl.DataFrame) -> bool:
    """Hours from the gas day's start round to its end show that their date is a gas day."""
    minute, opens = col("minute"), col("day_start").first()
    turns = (minute.diff() < -60).sum() == 1  # hours that are sorted as text turn twice
    wraps = (minute.first() == opens) & (minute.last() < opens) & turns
    return bool(rows.group_by("meter", "date").agg(wraps=wraps)["wraps"].any())


def _in_gas_days(rows: pl.DataFrame, hours: str | None, found: Findings) -> pl.DataFrame:
    """Under a gas day, hours count from its start, or are the clock's and run past midnight."""
    minute = col("minute")
    cause = "is a gas day, but no rate says when that starts; add the meters"
    found.refuse(
        rows.filter(col("day_start").is_null() & col("listed")).head(1), True, "date", cause
    )
    from_start = rows.select((minute == col("day_start")).first()).item() if rows.height else True
    if hours is None and (rows["by_clock"].any() or from_start):
        hours = "clock"
    elif (
        hours is None
        and rows.select((col("side").is_not_null() | col("side_is_headed")).any()).item()
    ):
        cause = (
            "under a gas day, is hour 1 the gas day's first hour, or the first after midnight? Map "
            'hours = "gas day" or "clock"'
        )
        found.refuse(rows.head(1), True, "hour", cause)
    if hours != "clock":
        return rows.with_columns(counted=True)
    late = (minute < col("day_start")).fill_null(False).cast(pl.Int64)
    return rows.with_columns(date=col("date") + pl.duration(days=late))


def _on_the_clock(rows: pl.DataFrame, found: Findings) -> pl.DataFrame:
    """Adds `start`, from the `date` and the `minute` of the day."""
    cause = "has no rate to give its time zone; add the meters, or map a zone"
    found.refuse(rows.filter(col("zone").is_null() & col("listed")).head(1), True, "start", cause)
    counted = "counted" in rows.columns
    rows = rows.with_columns(
        date=col("date") + pl.duration(days=pl.min_horizontal(col("minute") // DAY, 0)),
        minute=pl.when(col("minute") < 0).then(col("minute") + DAY).otherwise("minute"),
        opens=col("day_start") if counted else pl.lit(0, pl.Int64),
    )
    key = ["date", "zone", "opens"]
    days = [(*day, *_day(*day)) for day in rows.select(key).drop_nulls().unique().rows()]
    kinds = pl.Schema(
        {"origin": pl.Datetime("us", "UTC"), "length": pl.Int64(), "change": pl.Int64()}
    )
    calendar = pl.DataFrame(days, dict(rows.select(key).schema) | kinds, orient="row")
    rows = rows.join(calendar, key, "left", maintain_order="left").with_columns(elapsed="minute")
    changes = (col("length") != DAY).fill_null(False) & (not counted)
    parts = [
        rows.filter(~changes),
        *(_changed(day, found) for day in rows.filter(changes).partition_by(_DAY_KEY)),
    ]
    rows = pl.concat(parts)
    extra = (col("elapsed") >= col("length")) | (col("again") & (col("length") <= DAY))
    found.refuse(
        rows,
        extra & (col("therms") != 0),
        "hour",
        lambda r: f"is not an hour of {r['date']}, which has {r['length'] // 60} in {r['zone']}",
    )
    rows = rows.filter(~extra.fill_null(False))
    return rows.with_columns(start=col("origin") + pl.duration(minutes="elapsed"))


def _day(day: date, zone: str, opens: int) -> tuple[datetime, int, int]:
    """When a day begins, its length, and the minute on the clock at which the clocks change."""
    walls = (
        datetime.combine(day, time(), ZoneInfo(zone)) + timedelta(minutes=opens + m)
        for m in (0, DAY)
    )
    begins, ends = (wall.astimezone(UTC) for wall in walls)
    offsets = [
        (begins + timedelta(hours=n)).astimezone(ZoneInfo(zone)).utcoffset() for n in range(24)
    ]
    return begins, (ends - begins) // timedelta(minutes=1), 60 * offsets.count(offsets[0])


def _changed(day: pl.DataFrame, found: Findings) -> pl.DataFrame:
    """One meter's rows on a day when the clocks change."""
    labels = [Label(*row) for row in day.select("minute", "again", col("therms") == 0).rows()]
    first = day.row(0, named=True)
    terms = (first[name] for name in ("length", "change", "minutes", "ends", "by_clock"))
    elapsed = elapsed_minutes(labels, *terms)
    if elapsed is None:
        cause = (
            f"{first['date']} has {first['length'] // 60} hours in {first['zone']}, and these rows "
            "do not show how the clock change was counted; number the day's hours from 1 to "
            f"{first['length'] // 60}, or if the times are in standard time all year, map a zone "
            'such as "Etc/GMT+6"'
        )
        found.refuse(day.head(1), True, "hour", cause)
        return day.clear()
    return day.with_columns(elapsed=pl.Series(elapsed, dtype=pl.Int64), again=False).drop_nulls(
        "elapsed"
    )
