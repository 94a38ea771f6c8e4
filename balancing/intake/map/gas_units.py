"""Gas that comes in another unit than its table keeps."""

import polars as pl
from polars import col

from balancing import units
from balancing.facts import TABLES
from balancing.intake.check.rows import check_gas
from balancing.intake.core.findings import Findings


def in_kept_units(frame: pl.DataFrame) -> pl.DataFrame:
    """Turns kBtu into therms and cubic feet into ccf, a hundred of each to one."""
    unit, quantity, kept = col("unit"), col("quantity"), TABLES["reads"].column("unit").dtype
    if frame.select(((unit == "kbtu") | (unit == "cf")).any()).item():
        therms = units.share(quantity, 1, 100 * units.QUANTITY_PER_GAS) * units.QUANTITY_PER_GAS
        frame = frame.with_columns(
            pl.when(unit == "kbtu")
            .then(therms)
            .when(unit == "cf")
            .then(units.share(quantity, 1, 100))
            .otherwise(quantity)
            .alias("quantity"),
            unit.replace({"kbtu": "therm", "cf": "ccf"}),
        )
    choices = pl.Series(frame["unit"].dtype.categories).cast(kept, strict=False)  # type: ignore[attr-defined]
    return frame.with_columns(choices.gather(frame["unit"].to_physical()).rename("unit"))


def as_gas(frame: pl.DataFrame, column: str, found: Findings) -> pl.DataFrame:
    """Converts a column that was read as a quantity in the row's unit, by rule 1."""
    frame = in_kept_units(frame.with_columns(quantity=column))
    check_gas(frame, column, found)
    unit = col("unit")
    tens = pl.when((unit == "dth") | (unit == "mcf")).then(10).otherwise(1)
    factor = (
        pl.when((unit == "ccf") | (unit == "mcf")).then("btu_factor").otherwise(10**units.FACTOR)
    )
    gas = units.share(col("quantity") * tens, factor, 10**units.FACTOR * units.QUANTITY_PER_GAS)
    return frame.with_columns(gas.alias(column))
