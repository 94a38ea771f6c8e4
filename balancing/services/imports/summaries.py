"""A table's days and total: figures to hold against the file that they came from."""

import polars as pl

from balancing import units
from balancing.facts import TABLES
from balancing.rules.usage.daily import to_therms

_TOTALS = {"dth": "Dth", "therms": "therms", "amount": "dollars", "hdd": "degree days"}


def span(rows: pl.DataFrame) -> tuple[object, object]:
    dated = [col.cast(pl.Date) for col in rows if col.dtype.is_temporal() and col.count()]
    if not dated:
        return None, None
    return pl.Series([c.min() for c in dated]).min(), pl.Series([c.max() for c in dated]).max()


def total(table: str, rows: pl.DataFrame) -> str | None:
    if table == "reads":
        return f"{units.plain(int(to_therms(rows).sum()), units.THERMS)} therms"
    for column in TABLES[table].columns:
        if column.name in _TOTALS:
            return (
                f"{units.plain(int(rows[column.name].sum()), column.scale)} {_TOTALS[column.name]}"
            )
    return None
