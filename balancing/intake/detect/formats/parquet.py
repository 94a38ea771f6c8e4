"""Parquet. Its columns are turned into text, so that they pass the same checks as any other."""

import polars as pl

from balancing.intake.core import limits
from balancing.intake.core.findings import Unreadable
from balancing.intake.core.source import Source
from balancing.intake.detect.formats.sheet import Sheet, cell, grid_body


def read_parquet(source: Source) -> Sheet:
    """Rows are numbered as in a spreadsheet, under a header in row 1."""
    rows = pl.scan_parquet(source.content, glob=False, hive_partitioning=False)
    schema = rows.collect_schema()
    if len(schema) > limits.COLUMNS:
        raise Unreadable(f"is over the limit of {limits.COLUMNS} columns")
    count = rows.select(pl.len()).collect().item()
    if count > limits.ROWS:
        raise Unreadable(f"is over the limit of {limits.ROWS:,} rows")
    if count * len(schema) > max(limits.SHEET_CELLS, source.size * limits.PARQUET_CELLS_A_BYTE):
        raise Unreadable(f"expands past the limit of {limits.PARQUET_CELLS_A_BYTE} cells a byte")
    grid = rows.select(
        _as_text(pl.nth(position), dtype).alias(cell(position))
        for position, dtype in enumerate(schema.dtypes())
    )
    return Sheet(source.name, [schema.names()], grid_body(grid, first_row=2))


def _as_text(values: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if dtype.is_nested() or dtype in (pl.Duration, pl.Object):
        return pl.when(values.is_not_null()).then(pl.lit(f"a {dtype.base_type()} value"))
    if dtype.is_float():
        return values.cast(pl.String).str.strip_suffix(".0")
    return values.cast(pl.String)
