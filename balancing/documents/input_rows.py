"""Evidence as text: a table's rows as a file has them, and where each came from."""

import polars as pl
from polars import col

from balancing import units
from balancing.documents.input_files import cell_text
from balancing.facts import TABLES

# What evidence adds to a table's own columns.
_DERIVED = {
    "counted": units.as_text(col("counted"), units.THERMS).alias("therms_counted"),
    "ended_by_default": col("ended_by_default").cast(pl.String),
}
_WORKED_OUT = {
    "reads": pl.when(col("basis") != "measured").then(pl.lit("estimated from history")),
    "system": pl.lit("worked out from all groups"),
}


def rows_as_text(table: str, rows: pl.DataFrame, most: int | None = None) -> pl.DataFrame:
    """The first so many, in key order: `place`, then the columns."""
    file = col("file").cast(pl.String)
    own = _WORKED_OUT.get(table, pl.lit(None, pl.String))
    place = pl.coalesce(pl.format("{} row {}", file, "row"), file, own, pl.lit("entered directly"))
    return (
        rows.sort(TABLES[table].key)
        .slice(0, most)
        .select(
            place.alias("place"),
            *(cell_text(column).alias(column.name) for column in TABLES[table].columns),
            *(text for name, text in _DERIVED.items() if name in rows.columns),
        )
    )
