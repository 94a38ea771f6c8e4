"""Who held each meter, on which rate, and when it was in service (rule 32).

Besides a meter's own columns, with `rate` as `rate_id`, its rows have these. Null is an open end.
  service_from, service_to     its days of service under the row
  customer_from, customer_to   the first and last day of this customer's time at the meter
  part_to                      the last day before the customer or the rate changes or service stops
  dated_from                   the day of its first dated row; null if it has none
"""

import polars as pl
from polars import col

from balancing.facts.history import IS_DATED, has_history, in_service
from balancing.gasday import BEGINNING, FOREVER
from balancing.rules.core import spans

# When a row's customer leaves the meter, if that is known.
SERVICE_ENDS = pl.when(col("dated_from").is_null()).then("service_to").otherwise("customer_to")
_NAMES = {"rate": "rate_id", "first_day": "service_from", "last_day": "service_to"}
_DAYS = ("dated_from", "customer_from", "customer_to", "part_to")
_FOLLOWS = col("service_from") == spans.shifted("service_to", 1).shift()


def run(*columns: str, unbroken: pl.Expr | bool = True) -> pl.Expr:
    """A number for each run of consecutive rows that agree in some columns."""
    alike = pl.all_horizontal(unbroken, *(col(c).eq_missing(col(c).shift()) for c in columns))
    return (~alike.fill_null(False)).cum_sum()


def split(meters: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A row for each meter; and, in order, the rows in service of those that have dated ones.

    The latter have `first_day` and `last_day`, which cover all time between them, and `moves_out`:
    whether the customer's service ends with the row.
    """
    meters, no_day = meters.drop("file", "row"), pl.lit(None, pl.Date)
    plain = meters.drop("effective").rename(_NAMES).with_columns(no_day.alias(n) for n in _DAYS)
    if not has_history(meters):
        return plain, plain.clear().with_columns(first_day=no_day, last_day=no_day, moves_out=False)
    history = _history(_with_history(meters))
    latest = history.with_columns(col("service_from").first().over("meter"))
    latest = latest.filter(col("meter").is_last_distinct()).select(plain.columns)
    return pl.concat([plain.join(latest, on="meter", how="anti"), latest]), history


def service_spans(meters: pl.DataFrame) -> pl.DataFrame:
    """meter, service_from, service_to: each unbroken time in service that has a start or an end."""
    if not has_history(meters):
        bounded = col("first_day").is_not_null() | col("last_day").is_not_null()
        return (
            meters.select("meter", "first_day", "last_day")
            .filter(bounded)
            .rename(_NAMES, strict=False)
        )
    dated = _with_history(meters)
    joined = (
        _history(dated)
        .group_by("meter", run=run("meter", unbroken=_FOLLOWS))
        .agg(pl.first("service_from"), pl.last("service_to"))
    )
    return pl.concat(
        [service_spans(meters.join(dated, on="meter", how="anti")), joined.drop("run")]
    )


def _with_history(meters: pl.DataFrame) -> pl.DataFrame:
    dated = meters.filter(IS_DATED).group_by("meter").agg(dated_from=pl.min("effective"))
    return meters.join(dated, on="meter")


def _history(rows: pl.DataFrame) -> pl.DataFrame:
    served = in_service(rows)
    # A meter that is never in service still needs a row, whose service ends before it starts.
    idle = rows.join(served, on="meter", how="anti").sort("effective").unique("meter", keep="last")
    idle = idle.with_columns(first_day="effective", last_day=spans.shifted("effective", -1))
    start, end = col("service_from"), col("service_to")
    is_first, is_last = col("meter").is_first_distinct(), col("meter").is_last_distinct()
    return (
        pl.concat([served, idle])
        .sort("meter", "effective")
        .rename(_NAMES)
        .with_columns(
            tenancy=run("meter", "customer"),
            stay=run("meter", "customer", unbroken=_FOLLOWS),
            part=run("meter", "customer", "rate_id", unbroken=_FOLLOWS),
        )
        .with_columns(
            first_day=pl.when(is_first).then(BEGINNING).otherwise(start),
            last_day=pl.when(is_last)
            .then(FOREVER)
            .otherwise(spans.shifted("service_from", -1).shift(-1)),
            customer_from=pl.when(IS_DATED).then(start).first().over("tenancy"),
            customer_to=end.last().over("tenancy"),
            part_to=end.last().over("part"),
            moves_out=col("stay").is_last_distinct() & end.is_not_null(),
        )
        .drop("effective", "tenancy", "stay", "part")
    )
