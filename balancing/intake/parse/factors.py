"""A mapping's factors and rounding, applied to a row's figure with one rounding at the end."""

from dataclasses import replace

import polars as pl
from polars import col

from balancing import units
from balancing.facts import Column
from balancing.intake.core.findings import Findings
from balancing.intake.detect.formats.sheet import cell
from balancing.intake.detect.header import Header
from balancing.intake.map.saved_mappings import Mapping
from balancing.intake.parse.cells.style import Style
from balancing.intake.parse.cells.words import squash
from balancing.intake.parse.typed import typed

FINE = 9  # decimals, until the figure is rounded
_MOST_FACTOR = 10**6


def scaled_column(header: Header, mapping: Mapping) -> str | None:
    """The column that factors and rounding are for, if the mapping has any."""
    if header.layout.figure is None:
        has_factors = mapping.factor or mapping.factor_columns
        return "multiplier" if has_factors and header.layout.column("multiplier") else None
    return (
        header.layout.figure if mapping.factor or mapping.factor_columns or mapping.round else None
    )


def finely(column: Column) -> Column:
    return replace(column, scale=FINE, most=10**9, least=-(10**9) * (column.least < 0))


def with_factors(
    frame: pl.DataFrame,
    text: pl.DataFrame,
    column: Column,
    header: Header,
    mapping: Mapping,
    style: Style,
    found: Findings,
) -> pl.DataFrame:
    """`frame` has the column as `finely` reads it."""
    one, name = 10**FINE, column.name
    factor = pl.repeat(
        units.scaled(mapping.factor or 1, FINE), frame.height, dtype=pl.Int64, eager=True
    )
    for at, each in enumerate(header.headings):
        if squash(each.text) in map(squash, mapping.factor_columns) and at not in header.read:
            own = Column(each.text, "number", "A factor", scale=FINE, most=1000)
            cells = text.select("file", "row", col(cell(at)).alias(own.name))
            read = typed([own], cells, style, found)[own.name]
            found.refuse(text, read == 0, own.name, "is zero")
            product = units.share(pl.lit(factor).clip(0, _MOST_FACTOR * one), pl.lit(read), one)
            factor = pl.select(product).to_series()
    figure = col(name).fill_null(one) if name == "multiplier" else col(name)
    exact = units.wide(figure) * units.wide(pl.lit(factor))
    too_much = exact.abs() > units.wide(column.most * one**2)
    found.refuse(frame, too_much, name, f"is over the limit of {column.most:,}")
    step = pl.lit(1, pl.Int64)
    if column.scale == units.QUANTITY and "unit" in frame.columns and name != "multiplier":
        step = pl.when(col("unit") == "therm").then(units.QUANTITY_PER_GAS).otherwise(step)
    divisor = units.wide(step) * units.wide(10 ** (2 * FINE - column.scale))
    return frame.with_columns(
        (units.share(pl.when(~too_much).then(exact), 1, divisor) * step).alias(name)
    )
