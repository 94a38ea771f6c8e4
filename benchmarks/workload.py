"""An invented state's month of input files, on the example tariffs.

A tenth of the meters are on D50 and the rest on Rate 225. Each month has two OFOs on each tariff,
a curtailment and a default. Every figure follows from the meter and the date alone, so folders of
successive months can be imported one after another.

    python -m benchmarks.workload FOLDER --month 2026-01 --meters 100000 --shape daily
"""

import argparse
from datetime import date, time
from pathlib import Path
from typing import Literal, get_args

import polars as pl

from balancing import units
from balancing.gasday import DAY, GasClock, Month, days
from balancing.tariff.files import load_tariffs

Shape = Literal["daily", "cycle", "hourly"]
SHAPES = get_args(Shape)
JANUARY = Month(2026, 1)
LARGE, SMALL = "westfield", "indiana-north"
_ENROLLED = "2023-05-01"
_NUMBER = pl.col("number")


def write_workload(
    folder: Path, month: Month = JANUARY, meters: int = 100_000, shape: Shape = "daily"
) -> Path:
    """Writes the month's files, with a group for each 500 meters but from 20 to 200 of them."""
    folder.mkdir(parents=True, exist_ok=True)
    clock = load_tariffs().tariffs[LARGE].clock
    groups = _groups(min(200, max(20, meters // 5_000 * 10)))
    fleet = _fleet(meters, groups)
    flows = _flows(fleet, groups, month)
    around = days((month - 1).first_day, (month + 1).last_day)
    files = {
        "groups": groups.select("group", "supplier", "tariff"),
        "meters": _meters(fleet, shape),
        "enrollments": fleet.select("meter", "group", first_day=pl.lit(_ENROLLED)),
        "nominations": flows.select("group", "gas_day", "point", "cycle", dth="nominated"),
        "deliveries": flows.select("group", "gas_day", "point", dth="delivered"),
        "prices": _prices(days(month.first_day - 5 * DAY, month.last_day)),
        "weather": _calendar(around).select(date="gas_day", hdd="hdd", normal_hdd="normal_hdd"),
        "orders": _orders(month, clock),
    }
    for name, frame in files.items():
        frame.write_csv(folder / f"{name}.csv")
    for name in ("reads.csv", "intervals.csv"):
        (folder / name).unlink(missing_ok=True)
    if shape == "hourly":
        _intervals(fleet, month, clock).sink_csv(usage_file(folder, shape))
    else:
        reads = _daily_reads if shape == "daily" else _cycle_reads
        reads(fleet, month).sink_csv(usage_file(folder, shape))
    return folder


def usage_file(folder: Path, shape: Shape) -> Path:
    """The one large file."""
    return folder / ("intervals.csv" if shape == "hourly" else "reads.csv")


def _scatter(seed: pl.Expr, least: int, most: int) -> pl.Expr:
    """A whole number that looks random and is the same on every machine."""
    mixed = seed.cast(pl.Int64) % 1_000_003 * 48_271 % 1_000_003
    return least + mixed * mixed % 999_983 % (most - least + 1)


def _named(prefix: str, number: pl.Expr, width: int) -> pl.Expr:
    return prefix + number.cast(pl.String).str.zfill(width)


def _groups(count: int) -> pl.DataFrame:
    slot = pl.col("slot")
    return pl.select(slot=pl.int_range(count)).with_columns(
        group=_named("G", slot, 3),
        supplier=_named("Supplier ", slot // 5, 2),
        tariff=pl.when(slot % 10 == 0).then(pl.lit(LARGE)).otherwise(pl.lit(SMALL)),
    )


def _fleet(count: int, groups: pl.DataFrame) -> pl.DataFrame:
    """`size` is a meter's gas for each degree day, in thousandths of a therm."""
    large = pl.col("tariff") == LARGE
    return (
        pl.select(number=pl.int_range(count))
        .with_columns(meter=_named("M", _NUMBER, 6), slot=_NUMBER % groups.height)
        .join(groups, on="slot", maintain_order="left")
        .with_columns(large=large, size=_scatter(_NUMBER, 300, 2_000) * (1 + 49 * large))
    )


def _meters(fleet: pl.DataFrame, shape: Shape) -> pl.DataFrame:
    small = ~pl.col("large")
    return fleet.select(
        "meter",
        customer=_named("Customer ", _NUMBER // 4, 6),
        rate=pl.when(small).then(pl.lit("225")).otherwise(pl.lit("D50")),
        meter_group=pl.when(small).then(1 + _NUMBER % 3),
        amr=pl.lit("no" if shape == "cycle" else "yes"),
        base_load=pl.when(small).then(units.as_decimal(pl.col("size") * 10, units.THERMS)),
    )


def _calendar(dates: list[date]) -> pl.DataFrame:
    """`load` is the day's degree days plus 10, which stand for the base load."""
    day = pl.col("gas_day")
    normal = ((day.dt.ordinal_day().cast(pl.Int64) - 200).abs() // 4 - 8).clip(0, 38)
    hdd = (normal + _scatter(pl.col("serial"), -8, 10)).clip(0)
    return (
        pl.DataFrame({"gas_day": dates})
        .with_columns(serial=day.cast(pl.Int64))
        .with_columns(normal_hdd=normal, hdd=hdd, load=hdd + 10)
    )


def _gas(load: pl.Expr, seed: pl.Expr, parts: int = 1) -> pl.Expr:
    gas = pl.col("size") * load * _scatter(_NUMBER * 7_919 + seed, 80, 120) // (100 * parts)
    return units.as_decimal(gas, units.THERMS)


def _daily_reads(fleet: pl.DataFrame, month: Month) -> pl.LazyFrame:
    calendar = _calendar(days(month.first_day, month.last_day))
    return (
        fleet.lazy()
        .join(calendar.lazy(), how="cross", maintain_order="left_right")
        .select(
            "meter",
            first_day="gas_day",
            last_day="gas_day",
            quantity=_gas(pl.col("load"), pl.col("serial")),
            unit=pl.lit("therm"),
        )
    )


def _cycle_reads(fleet: pl.DataFrame, month: Month) -> pl.LazyFrame:
    """The read that ends in the month and the next one, so that every day has usage."""
    cycles = pl.concat(
        _calendar(
            days((end - 1).first_day + (cycle + 1) * DAY, end.first_day + cycle * DAY)
        ).select(
            cycle=pl.lit(cycle, pl.Int64),
            first_day=pl.col("gas_day").min(),
            last_day=pl.col("gas_day").max(),
            serial=pl.col("serial").min(),
            load=pl.col("load").sum(),
        )
        for cycle in range(21)
        for end in (month, month + 1)
    )
    return (
        fleet.lazy()
        .with_columns(cycle=_NUMBER % 21)
        .join(cycles.lazy(), on="cycle", maintain_order="left_right")
        .select(
            "meter",
            "first_day",
            "last_day",
            quantity=_gas(pl.col("load"), pl.col("serial")),
            unit=pl.lit("ccf"),
            btu_factor=pl.lit("1.037"),
        )
    )


def _intervals(fleet: pl.DataFrame, month: Month, clock: GasClock) -> pl.LazyFrame:
    hours = (
        clock.table(month.first_day, month.last_day)
        .select("gas_day", hour=pl.datetime_ranges("day_start", "day_end", "1h", closed="left"))
        .explode("hour")
        .join(_calendar(days(month.first_day, month.last_day)), on="gas_day", maintain_order="left")
        .select(
            "load",
            serial=pl.col("hour").dt.epoch("s") // 3_600,
            start=pl.col("hour").dt.convert_time_zone(clock.zone).dt.strftime("%Y-%m-%dT%H:%M%:z"),
        )
    )
    return (
        fleet.lazy()
        .join(hours.lazy(), how="cross", maintain_order="left_right")
        .select("meter", "start", minutes=60, therms=_gas(pl.col("load"), pl.col("serial"), 24))
    )


def _flows(fleet: pl.DataFrame, groups: pl.DataFrame, month: Month) -> pl.DataFrame:
    """Groups lean up to 25% either way. Each month a different one fails on days 20 to 22."""
    slot, day = pl.col("slot"), pl.col("gas_day").dt.day()
    need = pl.col("size") * pl.col("load") * _scatter(slot + 1, 75, 125) // (100 * 10**units.DTH)
    cut = _scatter(slot * 101 + pl.col("serial"), -40, 10).clip(0)
    fails = (slot == (month.year * 12 + month.number) * 10 % groups.height) & day.is_between(20, 22)
    return (
        fleet.group_by("slot", "group")
        .agg(pl.col("size").sum())
        .join(_calendar(days(month.first_day, month.last_day)), how="cross")
        .with_columns(point=pl.lit("PEPL"), cycle=pl.lit("timely"), nominated=need + 1)
        .with_columns(
            delivered=pl.when(fails).then(0).otherwise(pl.col("nominated") * (100 - cut) // 100 + 1)
        )
        .sort("group", "gas_day")
    )


def _prices(dates: list[date]) -> pl.DataFrame:
    cents = 250 + pl.col("hdd") * 6 + _scatter(pl.col("serial"), 0, 40)
    trading = pl.col("gas_day").dt.weekday() <= 5
    return _calendar(dates).select(
        date="gas_day", price=pl.when(trading).then(units.as_decimal(cents, units.CENTS))
    )


def _orders(month: Month, clock: GasClock) -> pl.DataFrame:
    def order(name: str, tariff: str, first: int, last: int, **terms: str) -> dict[str, str]:
        first_day = month.first_day.replace(day=first)
        return terms | {
            "order": f"{name}-{tariff}-{month}",
            "tariff": tariff,
            "notified_at": clock.at(first_day - DAY, time(10)).isoformat(),
            "starts_at": clock.start(first_day).isoformat(),
            "ends_at": clock.end(month.first_day.replace(day=last)).isoformat(),
        }

    orders = [order("CUR", LARGE, 15, 16, kind="curtailment", limit_therms="1500", per="day")]
    for tariff in (LARGE, SMALL):
        orders += [
            order("LONG", tariff, 5, 6, kind="ofo_economic", direction="long", tolerance_pct="10"),
            order(
                "SHORT",
                tariff,
                14,
                17,
                kind="ofo_noneconomic",
                direction="short",
                tolerance_pct="5",
            ),
        ]
    return pl.from_dicts(orders)


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--month", type=Month.parse, default=JANUARY)
    parser.add_argument("--meters", type=int, default=100_000)
    parser.add_argument("--shape", choices=SHAPES, default="daily", help="how meters are read")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write an invented state's month of input files.")
    parser.add_argument("folder", type=Path)
    add_options(parser)
    write_workload(**vars(parser.parse_args()))
