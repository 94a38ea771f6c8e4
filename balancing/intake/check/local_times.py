"""A time with no offset is on the clock of its tariff, or of its meter's rate."""

import polars as pl
from polars import col

from balancing.facts import TABLES, Table
from balancing.intake.core.findings import Findings, Row
from balancing.tariff.book import TariffBook

# A flag of intervals whose length is the difference of two times on a wall clock.
BY_THE_CLOCK = "minutes are by the clock"


def is_local(column: str) -> str:
    """The name of the flag that marks a column's times as wall-clock times, not yet in UTC."""
    return f"{column} is local"


def to_utc(
    table: Table, frame: pl.DataFrame, meters: pl.DataFrame, book: TariffBook, found: Findings
) -> pl.DataFrame:
    for name in [name for name in table.names if is_local(name) in frame.columns]:
        zones = _zones(frame, meters, book)
        for zone in zones.drop_nulls().unique():
            here = (zones == zone).fill_null(False)
            if BY_THE_CLOCK in frame.columns:
                frame = _with_true_lengths(frame, zone, here, found)
            frame = in_zone(frame, name, zone, found, only=here)
        if not found.faults:  # else an unknown meter, rate or tariff is the cause
            cause = "has no offset, and no rate to give its zone; add the meters, or map a zone"
            found.refuse(frame, col(is_local(name)), name, cause)
        placed = pl.when(~col(is_local(name)).fill_null(False)).then(name)
        frame = frame.with_columns(placed.alias(name)).drop(is_local(name))
    return frame


def in_zone(
    frame: pl.DataFrame, name: str, zone: str, found: Findings, only: pl.Series | bool = True
) -> pl.DataFrame:
    """Places a column's wall-clock times in a zone. One that a clock change blurs is a fault."""
    here = frame[is_local(name)].fill_null(False) & only
    walls = frame[name].filter(here).unique().drop_nulls()
    placed = walls.dt.replace_time_zone(zone, ambiguous="null", non_existent="null")
    if placed.has_nulls():
        unclear = here & frame[name].is_in(walls.filter(placed.is_null()).implode())
        rows = frame.filter(unclear).select("file", "row", wall=name, zone=pl.lit(zone))
        found.refuse(rows, True, name, _unclear)
    utc = (
        col(name)
        .to_physical()
        .replace_strict(walls.to_physical(), placed.to_physical(), default=None)
    )
    return frame.with_columns(
        pl.when(here).then(utc.cast(walls.dtype)).otherwise(name).alias(name),
        col(is_local(name)) & ~here,
    )


def _with_true_lengths(
    intervals: pl.DataFrame, zone: str, here: pl.Series, found: Findings
) -> pl.DataFrame:
    """From 9:00 to 9:00 is 23 or 25 hours across a clock change."""
    start, end = (
        wall.dt.replace_time_zone(zone, ambiguous="null", non_existent="null")
        for wall in (col("start"), col("start") + pl.duration(minutes="minutes"))
    )
    true = pl.when(col(BY_THE_CLOCK) & here).then((end - start).dt.total_minutes())
    intervals = intervals.with_columns(minutes=true.fill_null(col("minutes")))
    most = TABLES["intervals"].column("minutes").most
    found.refuse(intervals, col("minutes") > most, "end", f"is over {most:,} minutes after start")
    return intervals


def _zones(frame: pl.DataFrame, meters: pl.DataFrame, book: TariffBook) -> pl.Series:
    schedules = book.tariffs if "tariff" in frame.columns else book.rates
    zones = {name: schedule.clock.zone for name, schedule in schedules.items()}
    kind = pl.Enum(sorted(set(zones.values())))
    if "tariff" in frame.columns:
        return frame["tariff"].replace_strict(zones, default=None, return_dtype=kind)
    # A meter's place in the Enum is its place among the sorted meters.
    by_meter = meters.sort("meter")["rate"].replace_strict(zones, default=None, return_dtype=kind)
    return by_meter.gather(frame["meter"].to_physical())


def _unclear(row: Row) -> str:
    wall = pl.Series([row["wall"].replace(tzinfo=None)])
    early, late = (
        wall.dt.replace_time_zone(row["zone"], ambiguous=which, non_existent="null").item()
        for which in ("earliest", "latest")
    )
    shown = f"{row['wall']:%Y-%m-%d %H:%M}"
    if early is None:
        return f"{shown} does not exist in {row['zone']}: the clock change skips it"
    choices = " or ".join(moment.isoformat(timespec="minutes") for moment in (early, late))
    return (
        f"{shown} is ambiguous in {row['zone']}, where the clock change repeats it; write {choices}"
    )
