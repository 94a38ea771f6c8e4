"""Reads from register readings: multiplier, pressure, rollover and meter exchange.

A reading closes its date: the gas since the one before falls on the days after that one's date,
through its own. What cannot be trusted is flagged and left out, so that its days are held.
"""

import polars as pl
from polars import col

from balancing import units
from balancing.facts.tables import MOST_THERMS
from balancing.intake.core.findings import WHERE, Findings, place
from balancing.intake.map.periods import stated_ends
from balancing.intake.map.reading_times import READ_AT, on_gas_days
from balancing.intake.map.rollovers import TURN, with_steps, without_misreadings
from balancing.intake.map.saved_mappings import Mapping

EVENTS = ("read", "removed", "installed")
READINGS = "readings"  # a column of the reads: the pairs of readings that each was made from
_ONE = 10**units.FACTOR
_ESTIMATED = (col("basis") == "estimated").fill_null(False)  # of a row's own, present reading


def from_pairs(rows: pl.DataFrame, mapping: Mapping, found: Findings) -> pl.DataFrame:
    """Rows that each have a period and both of its readings. Two for one period are an exchange."""
    _check(rows, ["previous_reading", "current_reading"], found)
    content = [name for name in rows.columns if name not in ("file", "row")]
    rows = rows.unique(content, keep="first", maintain_order=True)
    before = pl.duration(days=0 if mapping.leaves_out else 1)
    rows = rows.with_columns(previous_on=col("first_day") - before, present_on="last_day")
    opens = pl.struct("meter", on="previous_on", reading="previous_reading")
    closes = pl.struct("meter", on="present_on", reading="current_reading")
    rows = rows.with_columns(from_estimate=opens.is_in(closes.filter(_ESTIMATED).implode()))
    rows = _measured(stated_ends(rows, mapping, found), found)
    # Two rows that start from one reading are rival values, not two meters.
    period = ["meter", "first_day", "last_day"]
    rivals = pl.any_horizontal(
        pl.struct(*period, name).is_duplicated() for name in ("previous_reading", "current_reading")
    )
    return _added_up(rows.with_columns(part=pl.when(rivals).then("row")), [*period, "part"], found)


def from_readings(rows: pl.DataFrame, mapping: Mapping, found: Findings) -> pl.DataFrame:
    _check(rows, ["reading"], found)
    rows = rows.with_columns(col("meter").cast(pl.String))
    if READ_AT in rows.columns:
        rows, mapping = on_gas_days(rows, found), mapping.model_copy(update={"leaves_out": None})
    rows = _in_order(rows, found)
    same_meter = (col("meter") == col("meter").shift()).fill_null(False)
    new_device = (
        (col("serial") != col("serial").shift()).fill_null(False)
        | (col("event") == "installed")
        | (col("event").shift() == "removed")
    )
    rivals = (col("date") == col("date").shift()).fill_null(False)
    rows = rows.with_columns(device=(~same_meter | new_device | rivals).cum_sum())
    rows = without_misreadings(rows, found).with_columns(
        first_day=col("date").shift() + pl.duration(days=1),
        last_day="date",
        previous_on=col("date").shift(),
        present_on="date",
        previous_reading=col("reading").shift(),
        current_reading="reading",
        from_estimate=_ESTIMATED.shift(),
        follows=same_meter,
        exchanged=same_meter & new_device,
    )
    rival = col("follows") & ~col("exchanged") & (col("first_day") > col("last_day"))
    rival &= (col("event") == "read") & (col("event").shift() != "installed")
    found.refuse(
        rows.with_columns(col("file", "row").shift().name.prefix("other ")),
        rival,
        "reading",
        lambda r: (
            f"one key with two values: {place(r, 'other ')} has this meter and date too; "
            "for an exchange, mark the two with event (removed, installed) or serial"
        ),
    )
    _warn_of_gaps(rows, found)
    reads = _measured(rows.filter(col("follows") & ~col("exchanged")), found)
    # Gas between two readings of one date joins the period that ends on that date.
    reads = _added_up(reads, ["meter", "last_day"], found)
    dayless = col("first_day") > col("last_day")
    found.warn_each(
        "reading_without_days",
        reads.filter(dayless & (col("quantity") > 0)),
        col("meter"),
        pl.format(
            "{}: gas between two readings of one date has no period, and was left out", WHERE
        ),
    )
    reads = reads.filter(~dayless)
    if mapping.leaves_out == "end date":
        return reads.with_columns(col("first_day", "last_day") - pl.duration(days=1))
    return reads


def _check(rows: pl.DataFrame, readings: list[str], found: Findings) -> None:
    for name in readings:
        found.refuse(rows, col(name) >= TURN, name, lambda r: f"does not fit on {r['dials']} dials")
    for name in ("multiplier", "pressure_factor"):
        found.refuse(rows, col(name) == 0, name, "is zero; leave it empty if there is none")


def _in_order(rows: pl.DataFrame, found: Findings) -> pl.DataFrame:
    """On one date the old device comes before the new, whatever the order of the rows."""
    rows = rows.with_columns(col("event").fill_null("read"))
    content = pl.struct(pl.exclude("file", "row"))
    found.warn_each(
        "repeated_row",
        rows.filter(~content.is_first_distinct()).unique(
            "meter", keep="first", maintain_order=True
        ),
        col("meter"),
        pl.format("{}: a duplicate, repeated exactly, and counted once", WHERE),
    )
    rows = rows.filter(content.is_first_distinct())
    life = [col("date").min().over("meter", "serial"), col("date").max().over("meter", "serial")]
    by_serial = [pl.when(col("serial").is_not_null()).then(bound) for bound in life]

    def distance_to(event: str) -> pl.Expr:
        other = pl.when(col("event") == event).then("reading").max().over("meter", "date")
        return (col("reading") - other).abs()

    event = (
        pl.when(col("serial").is_not_null() & (col("event") == "installed"))
        .then(-1)
        .when(
            col("serial").is_null()
            & (col("event") == "read")
            & (distance_to("installed") < distance_to("removed"))
        )
        .then(len(EVENTS))  # a regular reading on the day of an exchange, from the new meter
        .otherwise(col("event").to_physical().cast(pl.Int8))
    )
    return rows.sort("meter", "date", *by_serial, event, maintain_order=True)


def _warn_of_gaps(rows: pl.DataFrame, found: Findings) -> None:
    found.warn_each(
        "meter_exchanged",
        rows.filter(col("exchanged") & (col("first_day") <= col("last_day"))),
        col("meter"),
        pl.format(
            "{}: the meter was exchanged, and no pair of readings covers {} to {}; give the old "
            "meter's last reading and the new one's first under the date of the exchange",
            WHERE,
            "first_day",
            "last_day",
        ),
    )
    found.warn_each(
        "single_reading",
        rows.filter(col("meter").is_unique()),
        col("meter"),
        pl.format("{}: one register reading gives no usage; include the reading before it", WHERE),
    )


def _measured(rows: pl.DataFrame, found: Findings) -> pl.DataFrame:
    """Adds `quantity`, and `trusted`, which is false where the register ran backwards."""
    steps = col("current_reading") - col("previous_reading")
    rows = with_steps(rows).with_columns(trusted=col("steps").is_not_null())
    found.warn_each(
        "register_backwards",
        rows.filter(~col("trusted") & steps.is_not_null()),
        col("meter"),
        pl.format(
            "{}: the register went {}, from {} to {}, and {}; {} to {} is left without a read",
            WHERE,
            pl.when(steps < 0).then(pl.lit("backwards")).otherwise(pl.lit("forwards again")),
            units.as_text(col("previous_reading"), units.QUANTITY),
            units.as_text(col("current_reading"), units.QUANTITY),
            pl.when(steps >= 0)
            .then(pl.lit("the first of those was a misreading"))
            .when(col("dials").is_null())
            .then(pl.lit("without dials a rollover cannot be told from a misreading"))
            .otherwise(pl.lit("that is no plausible rollover")),
            "first_day",
            "last_day",
        ),
    )
    factors = units.wide(col("multiplier").fill_null(_ONE)) * col("pressure_factor").fill_null(_ONE)
    too_much = factors * col("steps") > units.wide(MOST_THERMS * units.ONE * _ONE**2)
    found.refuse(rows, too_much, None, f"the readings give more than the limit of {MOST_THERMS:,}")
    step = pl.when(col("unit") == "therm").then(units.QUANTITY_PER_GAS).otherwise(1).cast(pl.Int64)
    quantity = units.share(pl.when(~too_much).then("steps"), factors, step * _ONE**2) * step
    return rows.with_columns(quantity=quantity)


def _added_up(parts: pl.DataFrame, key: list[str], found: Findings) -> pl.DataFrame:
    pair = pl.struct(
        *("previous_on", "present_on", "dials", "steps"),
        col("multiplier", "pressure_factor").fill_null(_ONE),
        previous="previous_reading",
        present="current_reading",
        metered="quantity",
        metered_unit=col("unit").cast(pl.String),
        estimated="estimated",
    )
    # An estimate that is too low for one period is too high for the next.
    basis = pl.when("from_estimate").then(pl.lit("estimated", parts.schema["basis"]))
    parts = parts.with_columns(estimated=_ESTIMATED, basis=basis.otherwise("basis"))
    reads = parts.group_by(key, maintain_order=True).agg(
        *([] if "first_day" in key else [col("first_day").min()]),
        col("quantity").sum(),
        col("unit", "btu_factor", "file", "row").first(),
        col("basis").sort_by(_ESTIMATED).last(),
        col("trusted").all(),
        pair.alias(READINGS),
        mixed=(col("unit").n_unique() > 1) | (col("btu_factor").n_unique() > 1),
    )
    cause = "the old and the new meter share this period, so they need one unit and Btu factor"
    found.refuse(reads, col("mixed"), "unit", cause)
    return reads.filter("trusted")


def readings_behind(reads: pl.DataFrame) -> pl.DataFrame:
    """A row for each pair of readings, beside the read that it is part of."""
    read = ("meter", "first_day", "last_day", "quantity", "unit", "basis")
    return (
        reads.select(*read, READINGS)
        .drop_nulls(READINGS)
        .unique(["meter", "first_day"], keep="first", maintain_order=True)
        .with_columns(
            col("meter", "unit", "basis").cast(pl.String),
            position=pl.int_ranges(col(READINGS).list.len()),
        )
        .explode(READINGS, "position")
        .unnest(READINGS)
    )
