"""From a table's columns of text to its typed columns."""

import polars as pl

from balancing.facts import Column, Table
from balancing.intake.cells.column import CAUSE, NO_CAUSE, TEXT, VALUE, Cells, coded
from balancing.intake.checks.local_times import is_local
from balancing.intake.findings import Findings, quoted

FAULTY = "is faulty"


def _read(column: Column, text: pl.Series) -> pl.DataFrame:
    frame = text.to_frame().with_columns(TEXT.str.strip_chars().replace("", None))
    extra = {}
    match column.kind:
        case "id" | "text":
            value = TEXT
        case "day":
            value = TEXT.str.to_date("%Y-%m-%d", strict=False)
        case "month":
            value = (TEXT + "-01").str.to_date("%Y-%m-%d", strict=False)
        case "moment":
            bare = TEXT.str.replace("Z$", "+00:00").str.replace(r"(T\d\d:\d\d)($|[+-])", "$1:00$2")
            zoned = bare.str.to_datetime("%Y-%m-%dT%H:%M:%S%.f%z", time_unit="us", strict=False)
            wall = bare.str.to_datetime("%Y-%m-%dT%H:%M:%S", time_unit="us", strict=False)
            value = pl.coalesce(zoned, wall.dt.replace_time_zone("UTC"))
            extra = {"local": wall.is_not_null()}
        case "number":
            exact = TEXT.str.contains(rf"^-?[0-9]{{1,11}}(\.[0-9]{{0,{column.scale}}}0*)?$")
            number = TEXT.cast(pl.Decimal(38, column.scale), strict=False).to_physical()
            one = 10**column.scale
            within = number.is_between(column.least * one, column.most * one)
            value = pl.when(exact & within).then(number.cast(pl.Int64, strict=False))
        case "flag":
            value = TEXT.str.to_lowercase().replace_strict({"yes": True, "no": False}, default=None)
        case "choice":
            value = TEXT.str.to_lowercase().cast(column.dtype, strict=False)
    cause = pl.when(TEXT.is_not_null() & VALUE.is_null()).then(
        pl.lit(f"is not a valid {column.kind}")
    )
    return frame.with_columns(value=value, **extra).with_columns(cause=cause.otherwise(NO_CAUSE))


def typed(table: Table, name: str, text: pl.DataFrame, found: Findings) -> pl.DataFrame:
    out = text.select("row", file=pl.lit(name, pl.Categorical()))
    faulty = None
    for column in table.columns:
        if column.name not in text.columns:
            out = out.with_columns(pl.lit(column.default, column.dtype).alias(column.name))
            continue
        cells = Cells.of(text[column.name])
        read = _read(column, cells.spellings)
        value = read["value"]
        if column.name == "meter" and table.name in ("reads", "intervals"):
            value = value.cast(coded())
        value = cells.spread(value).rename(column.name)
        if read["cause"].is_not_null().any() or (not column.optional and value.has_nulls()):
            rows = out.select("file", "row").with_columns(
                cells.spread(read["text"]), cells.spread(read["cause"])
            )
            found.refuse(
                rows,
                CAUSE.is_not_null(),
                column.name,
                lambda r: f"{quoted(r['text'])} {r['cause']}",
            )
            empty = TEXT.is_null() & (not column.optional)
            found.refuse(rows, empty, column.name, "is empty")
            bad = rows.select(empty | CAUSE.is_not_null()).to_series()
            faulty = bad if faulty is None else faulty | bad
        out = out.with_columns(value if column.default is None else value.fill_null(column.default))
        if "local" in read.columns and read["local"].any():
            out = out.with_columns(cells.spread(read["local"]).rename(is_local(column.name)))
    return out if faulty is None else out.with_columns(faulty.rename(FAULTY))
