"""A register reading with a time of day closes the gas day whose end is nearest to it."""

import polars as pl
from polars import col

from balancing.intake.check.local_times import is_local
from balancing.intake.core.findings import WHERE, Findings

READ_AT = "read_at"  # a column, present only where some reading has a time of day
ON_TIME = 60  # minutes from the gas day's end


def on_gas_days(rows: pl.DataFrame, found: Findings) -> pl.DataFrame:
    """Sets `date`. Of several readings near one day's end, only the nearest is kept."""
    timed = col(READ_AT).is_not_null()
    cause = "has a time of day, but no rate says when the gas day starts; add the meters"
    found.refuse(
        rows.filter(timed & col("zone").is_null() & col("listed")).head(1), True, "date", cause
    )
    wall = col(READ_AT).dt.replace_time_zone(None)
    local = (
        col(is_local(READ_AT)).fill_null(False)
        if is_local(READ_AT) in rows.columns
        else pl.lit(False)
    )
    placed = (
        pl.when(~local & (col("zone") == zone)).then(
            col(READ_AT).dt.convert_time_zone(zone).dt.replace_time_zone(None)
        )
        for zone in rows["zone"].drop_nulls().unique()
    )
    rows = rows.with_columns(wall=pl.coalesce(*placed, wall)).sort(
        "meter", "wall", maintain_order=True
    )
    since_start = col("wall") - pl.duration(minutes=col("day_start").fill_null(0))
    nearest = (since_start + pl.duration(hours=12)).dt.truncate("1d")
    gap = pl.min_horizontal(
        col("wall").diff(n).dt.total_minutes().abs().replace(0, None) for n in (1, -1)
    )
    rows = rows.with_columns(
        date=(nearest.dt.date() - pl.duration(days=1)).fill_null(col("date")),
        off=(since_start - nearest).dt.total_minutes().abs(),
        gap=gap.over("meter"),
    )
    off, device = col("off"), col("serial").fill_null("")
    bounds_device = (col("event").fill_null("read") != "read") | (
        (device != device.shift()) | (device != device.shift(-1))
    ).over("meter").fill_null(False)
    # Hourly readings that stop in the middle of a gas day do not close it.
    closes = (off == off.min().over("meter", "date")) & (
        (off <= ON_TIME) | (off * 2 <= col("gap")).fill_null(True)
    )
    rows = rows.filter(~timed | bounds_device | closes)
    earliest = col("wall") == col("wall").filter(~bounds_device).min().over("meter", "date")
    rows = rows.filter(~timed | bounds_device | earliest)
    daily = (col("date").diff().dt.total_days() == 1).over("meter")
    reason = pl.format(
        "{}: the reading at {} is not at the end of a gas day, and was taken to close {}",
        *(WHERE, col("wall").dt.strftime("%F %R"), "date"),
    )
    late = rows.filter(daily & (off > ON_TIME)).unique("meter", keep="first", maintain_order=True)
    found.warn_each("reading_off_time", late, col("meter"), reason)
    return rows.drop("wall", "off", "gap")
