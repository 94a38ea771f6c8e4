"""A time with no offset is on the clock of its tariff, or of its meter's rate."""

import polars as pl
from polars import col

from balancing.facts import Table
from balancing.intake.findings import Findings, Row
from balancing.tariff.book import TariffBook

_MOMENT = pl.Datetime("us", "UTC")


def is_local(column: str) -> str:
    """The name of the flag that marks a column's times as wall-clock times, not yet in UTC."""
    return f"{column} is local"


def to_utc(
    table: Table, frame: pl.DataFrame, meters: pl.DataFrame, book: TariffBook, found: Findings
) -> pl.DataFrame:
    for name in [name for name in table.names if is_local(name) in frame.columns]:
        local = col(is_local(name)).fill_null(False)
        zones = frame.select(pl.when(local).then(_zone(frame, meters, book))).to_series()
        moment = pl.when(~local).then(col(name))
        for zone in zones.drop_nulls().unique():
            here = zones == zone
            walls = frame[name].filter(here).unique().drop_nulls()
            naive = walls.dt.replace_time_zone(None)
            placed = naive.dt.replace_time_zone(zone, ambiguous="null", non_existent="null")
            utc = col(name).replace_strict(walls, placed.dt.convert_time_zone("UTC"), default=None)
            moment = pl.when(here).then(utc.cast(_MOMENT)).otherwise(moment)
            if placed.has_nulls():
                unclear = here & frame[name].is_in(walls.filter(placed.is_null()).implode())
                rows = frame.filter(unclear).select("file", "row", wall=name, zone=pl.lit(zone))
                found.refuse(rows, True, name, _unclear)
        frame = frame.with_columns(moment.alias(name)).drop(is_local(name))
    return frame


def _zone(frame: pl.DataFrame, meters: pl.DataFrame, book: TariffBook) -> pl.Expr:
    schedules = book.tariffs if "tariff" in frame.columns else book.rates
    zones = {name: schedule.clock.zone for name, schedule in schedules.items()}
    kind = pl.Enum(sorted(set(zones.values())))
    if "tariff" in frame.columns:
        return col("tariff").replace_strict(zones, default=None, return_dtype=kind)
    # A meter's place in the Enum is its place among the sorted meters.
    rates = meters.sort("meter")["rate"]
    by_meter = rates.replace_strict(zones, default=None, return_dtype=kind)
    return pl.lit(by_meter.gather(frame["meter"].to_physical()))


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
