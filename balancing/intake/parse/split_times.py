"""Times whose date, time of day and zone stand in columns of their own."""

import polars as pl
from polars import col

from balancing.intake.core.findings import Findings, quoted
from balancing.intake.detect.formats.sheet import cell
from balancing.intake.detect.header import Header
from balancing.intake.detect.headings import heading
from balancing.intake.detect.titles import time_of_readings
from balancing.intake.map.hours import STATED_ZONE
from balancing.intake.map.reading_times import READ_AT
from balancing.intake.map.saved_mappings import Mapping
from balancing.intake.parse.cells.column import Cells, coded, stripped
from balancing.intake.parse.cells.written_dates import take_apart

_SURELY_A_TIME_ZONE = r"(?i)^(\w+/\w+|[ecmp][sdp]?t|z|[+-]\d\d?:?\d\d)$|utc|gmt|time"
_CLOSES_A_DAY = r"[ T]24:?00"
_ENDS_IN_A_ZONE = r"(?i):\d\d(\.\d+)? ?([ap]m )?(z|[+-][\d:]+|[a-z]{1,2}t|utc)$"


def whole_times(
    text: pl.DataFrame, header: Header, mapping: Mapping, file: str, found: Findings
) -> pl.DataFrame:
    times = [c.name for c in header.layout.columns if c.kind == "moment" and c.name in text.columns]
    if header.layout.chained:
        return _with_reading_times(text, header)
    text = text.with_columns(
        _joined(name, cell(at)).alias(name) for name, at in header.times.items()
    )
    if "year" in text.columns:
        text = text.with_columns(_with_year().cast(coded()).alias("month"))
    if "start" in times and "date" in text.columns:
        text = text.with_columns(
            _joined("date", name, alone=name).alias(name) for name in times
        ).drop("date")
    if header.takes_starts(mapping) and header.of("start").side is None:
        cause = 'is 24:00; does a time end its interval? Map times = "start" or "end"'
        if Cells.of(text["start"]).spellings.str.contains(_CLOSES_A_DAY).any():
            closing = text.filter(stripped("start").str.contains(_CLOSES_A_DAY))
            found.refuse(closing.head(1), True, "start", cause)
    if "time_zone" not in text.columns:
        return text
    # To a gas utility, a zone called Eastern may as well be a part of its system.
    named = header.of("time_zone") if "time_zone" in header.places else None
    is_sure = stripped("time_zone").str.contains(_SURELY_A_TIME_ZONE).any()
    if named and named.names[0] == "zone" and not text.select(is_sure).item():
        found.warn(
            "columns_not_read",
            file,
            f"{quoted(named.text)} was not read; if it is a time zone, head it so",
        )
        return text.drop("time_zone")
    if header.layout.column("hour"):
        return _with_stated_zones(text, found)
    return text.with_columns(map(_with_zone, times)).drop("time_zone")


def _joined(date: str, time_of_day: str, alone: str | None = None) -> pl.Expr:
    """Excel gives a bare date a midnight, and a bare time a day in 1899.

    Beside a cell that is no time of day, the column `alone` is taken as it is.
    """
    day = stripped(date).str.replace(r"[ T]0?0:00(:00)?$", "")
    time = (
        stripped(time_of_day).str.replace(r"^1899-12-3[01] ", "").str.replace(r"^(\d{3})$", "0${1}")
    )
    is_a_time = time.str.contains(r"^\d\d?(:\d\d| ?[AaPp]\.?[Mm])|^\d{4}$")
    other = stripped(alone) if alone else pl.concat_str(day, time, separator=" ", ignore_nulls=True)
    whole = pl.when(time.str.contains(r"\d[-/]\d+[-/]\d")).then(time).otherwise(other)
    return pl.when(is_a_time).then(day + " " + time).otherwise(whole).cast(coded())


def _with_year() -> pl.Expr:
    month = stripped("month")
    dated = pl.when(month.str.contains(r"^(\d\d?|\pL+)$")).then(month + "/" + stripped("year"))
    return dated.otherwise(month)


def _with_reading_times(text: pl.DataFrame, header: Header) -> pl.DataFrame:
    """Midnight on every row is how many programs write a bare date."""
    at = header.times.get("date")
    written = stripped("date") if at is None else _joined("date", cell(at)).cast(pl.String)
    if titled := at is None and time_of_readings(header.titles[1:]):
        written = pl.when(written.str.contains(":")).then(written).otherwise(written + f" {titled}")
    spellings = text.select(written.drop_nulls().unique()).to_series()
    times = {each: found.time for each in spellings if (found := take_apart(each))}
    if not any(times.values()) and at is None:
        return text
    bare = [each for each, time in times.items() if time is None]
    read_at = pl.when(~written.is_in(bare)).then(written).cast(coded())
    day = stripped("date").str.replace(r"[ T]24:00(:00)?$", "").cast(coded())
    return text.with_columns(day, read_at.alias(READ_AT))


def _with_stated_zones(text: pl.DataFrame, found: Findings) -> pl.DataFrame:
    zones = {}
    for name in text.select(stripped("time_zone").drop_nulls().unique()).to_series():
        zones[name] = heading(f"UTC{name}" if name.startswith(("+", "-")) else name).zone
    text = text.with_columns(
        stripped("time_zone").replace_strict(zones, return_dtype=pl.String).alias(STATED_ZONE)
    )
    unknown = col(STATED_ZONE).is_null() & (stripped("time_zone") != "")
    found.refuse(
        text, unknown, "time_zone", lambda r: f"{quoted(r['time_zone'])} is not a time zone"
    )
    return text.drop("time_zone")


def _with_zone(name: str) -> pl.Expr:
    """Windows writes `(UTC-06:00) Central Time (US & Canada)` in summer too."""
    zone = stripped("time_zone").str.replace(r"^\((?:UTC|GMT).*?\) (.*) \(US & Canada\)$", "${1}")
    zone, time = zone.str.replace("^0$", "UTC"), stripped(name)
    lacks_one = time.str.contains(r"\d") & ~time.str.contains(_ENDS_IN_A_ZONE) & (zone != "")
    return pl.when(lacks_one).then(time + " " + zone).otherwise(time).cast(coded()).alias(name)
