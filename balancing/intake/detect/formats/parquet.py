"""Parquet. Its columns are turned into text, so that they pass the same checks as any other."""

import struct

import polars as pl

from balancing.intake.core import limits
from balancing.intake.core.findings import Unreadable
from balancing.intake.core.source import Source
from balancing.intake.detect.formats.parquet_pages import expansion
from balancing.intake.detect.formats.sheet import Sheet, cell, grid_body


def read_parquet(source: Source) -> Sheet:
    """Rows are numbered as in a spreadsheet, under a header in row 1."""
    _check_expansion(source)
    rows = pl.scan_parquet(source.content, glob=False, hive_partitioning=False)
    schema = rows.collect_schema()
    if len(schema) > limits.COLUMNS:
        raise Unreadable(f"is over the limit of {limits.COLUMNS} columns")
    count = rows.select(pl.len()).collect().item()
    source.room.check_rows(count)
    _check_cells(count * len(schema), source)
    _check_texts(rows, schema, source)
    grid = rows.select(
        _as_text(pl.nth(position), dtype).alias(cell(position))
        for position, dtype in enumerate(schema.dtypes())
    )
    return Sheet(source.name, [schema.names()], grid_body(grid, first_row=2))


def _check_expansion(source: Source) -> None:
    try:
        with source.open() as file:
            found = expansion(file, at_worst=source.room.rows < limits.ROWS)
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        OverflowError,
        OSError,
        struct.error,
    ):
        raise Unreadable("is damaged, and cannot be read as Parquet") from None
    _check_cells(found.values, source)
    if found.size > _most_bytes(source):
        raise Unreadable(
            f"expands past the limit of {limits.size(_most_bytes(source))} for its size"
        )


def _most_bytes(source: Source) -> int:
    if source.room.rows < limits.ROWS:
        return source.room.unzipped
    return max(32 * limits.MIB, source.size * limits.PARQUET_CELLS_A_BYTE * 8)


def _check_cells(count: int, source: Source) -> None:
    if count > max(limits.PARQUET_CELLS, source.size * limits.PARQUET_CELLS_A_BYTE):
        raise Unreadable(f"expands past the limit of {limits.PARQUET_CELLS_A_BYTE} cells a byte")
    if source.room.rows < limits.ROWS and count > source.room.cells:
        raise Unreadable(
            f"is over the limit of {source.room.rows:,} rows or {source.room.cells:,} cells"
        )


def _check_texts(rows: pl.LazyFrame, schema: pl.Schema, source: Source) -> None:
    """A text that is stored once is shared by its rows only until the first change to it."""
    sizes = [
        (pl.nth(at).bin.size() if kind == pl.Binary else pl.nth(at).cast(pl.String).str.len_bytes())
        if kind in (pl.Binary, pl.String)
        else pl.nth(at).cat.len_bytes()
        for at, kind in enumerate(schema.dtypes())
        if kind in (pl.String, pl.Binary, pl.Categorical, pl.Enum)
    ]
    if sizes:
        found = rows.select(
            longest=pl.max_horizontal(size.max() for size in sizes),
            total=pl.sum_horizontal(size.cast(pl.Int64).sum() for size in sizes),
        )
        longest, total = found.collect(engine="streaming").row(0)
        if (longest or 0) > 4 * limits.CELL_CHARACTERS:
            raise Unreadable(f"has a cell over the limit of {limits.CELL_CHARACTERS:,} characters")
        if total > _most_bytes(source):
            raise Unreadable(f"repeats text past the limit of {limits.size(_most_bytes(source))}")


def _as_text(values: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if dtype.is_nested() or dtype in (pl.Duration, pl.Object):
        return pl.when(values.is_not_null()).then(pl.lit(f"a {dtype.base_type()} value"))
    if dtype.is_float():
        return values.cast(pl.String).str.strip_suffix(".0")
    return values.cast(pl.String)
