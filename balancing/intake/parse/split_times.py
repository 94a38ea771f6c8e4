"""Times whose date, time of day and zone stand in columns of their own."""

import polars as pl
from polars import col

from balancing.intake.core.findings import Findings, quoted
from balancing.intake.detect.header import Header
from balancing.intake.parse.cells.column import coded

_SURELY_A_TIME_ZONE = r"(?i)^(\w+/\w+|[ecmp][sdp]?t|z|[+-]\d\d?:?\d\d)$|utc|gmt|time"
_ENDS_IN_A_ZONE = r"(?i):\d\d(\.\d+)? ?([ap]m )?(z|[+-][\d:]+|[a-z]{1,2}t|utc)$"


def whole_times(text: pl.DataFrame, header: Header, file: str, found: Findings) -> pl.DataFrame:
    times = [c.name for c in header.layout.columns if c.kind == "moment" and c.name in text.columns]
    if header.layout.table == "intervals" and "date" in text.columns:
        text = text.with_columns(map(_with_date, times)).drop("date")
    if "time_zone" not in text.columns:
        return text
    # To a gas utility, a zone called Eastern may as well be a part of its system.
    named = header.of("time_zone") if "time_zone" in header.places else None
    is_sure = _text("time_zone").str.contains(_SURELY_A_TIME_ZONE).any()
    if named and named.names[0] == "zone" and not text.select(is_sure).item():
        found.warn(
            "columns_not_read",
            file,
            f"{quoted(named.text)} was not read; if it is a time zone, head it so",
        )
        return text.drop("time_zone")
    return text.with_columns(map(_with_zone, times)).drop("time_zone")


def _text(name: str) -> pl.Expr:
    return col(name).cast(pl.String).str.strip_chars()


def _with_date(name: str) -> pl.Expr:
    """Excel gives a bare date a midnight, and a bare time a day in 1899."""
    day = _text("date").str.replace(r"[ T]0?0:00(:00)?$", "")
    time = _text(name).str.replace(r"^1899-12-3[01] ", "")
    joined = pl.when(time.str.contains(r"^\d\d?(:\d\d| ?[AaPp]\.?[Mm])|^\d{4}$")).then(
        day + " " + time
    )
    return joined.otherwise(time).cast(coded()).alias(name)


def _with_zone(name: str) -> pl.Expr:
    """Windows writes `(UTC-06:00) Central Time (US & Canada)` in summer too."""
    zone = _text("time_zone").str.replace(r"^\((?:UTC|GMT).*?\) (.*) \(US & Canada\)$", "${1}")
    zone, time = zone.str.replace("^0$", "UTC"), _text(name)
    lacks_one = time.str.contains(r"\d") & ~time.str.contains(_ENDS_IN_A_ZONE) & (zone != "")
    return pl.when(lacks_one).then(time + " " + zone).otherwise(time).cast(coded()).alias(name)
