"""Facts as the input files that they could have come from."""

import polars as pl

from balancing import units
from balancing.facts import TABLES, Column, Facts


def cell_text(column: Column, name: str | None = None) -> pl.Expr:
    """A column as a file has it. `name` is where the frame holds it, if not under its own."""
    value = pl.col(name or column.name)
    match column.kind:
        case "number":
            return units.as_text(value, column.scale)
        case "month":
            return value.dt.strftime("%Y-%m")
        case "day" if column.default:
            return pl.when(value != column.default).then(value).cast(pl.String)
        case "moment":
            return value.dt.strftime("%Y-%m-%dT%H:%M:%S%.fZ")
        case "flag":
            return value.replace_strict({True: "yes", False: "no"}, return_dtype=pl.String)
    text = value.cast(pl.String)
    return text.replace("", None) if column.default == "" else text


def as_text(table: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Intervals have a column for their basis only where some are estimated."""
    text = rows.select(cell_text(column) for column in TABLES[table].columns)
    is_plain = table == "intervals" and not (rows["basis"] == "estimated").any()
    return text.drop("basis") if is_plain else text


def input_files(facts: Facts) -> dict[str, pl.DataFrame]:
    """A CSV file's name and content for each table, in key order. Empty tables have a header."""
    return {
        f"{name}.csv": as_text(name, facts[name].sort(table.key)) for name, table in TABLES.items()
    }
