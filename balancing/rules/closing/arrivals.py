"""Which of a month's inputs have arrived, by table and day."""

from datetime import date

import polars as pl

from balancing.gasday import days
from balancing.rules.core import spans
from balancing.rules.nominations.flows import daily_flows
from balancing.rules.settlement.month_inputs import MonthInputs
from balancing.rules.usage.daily import Usage

_DAY = "gas_day"


def arrivals(inputs: MonthInputs) -> pl.DataFrame:
    """table, gas_day, arrived, expected. Nobody can say how many to expect of some: it is null."""
    facts, first_day, last_day = inputs.facts, inputs.month.first_day, inputs.last_day
    served = spans.clipped(inputs.status.enrollments, first_day, last_day)
    served = spans.each_day(served.select("group", "first_day", "last_day").unique())
    flows = served.select("group", _DAY).unique()
    flows = flows.join(daily_flows(facts, first_day, last_day), on=["group", _DAY], how="left")
    awaited = flows.filter(pl.col("nominated").ne_missing(0))
    calendar = pl.DataFrame({_DAY: days(first_day, last_day)})
    weather = facts.weather.select(gas_day="date")
    counted = {
        "nominations": (_count(flows.drop_nulls("nominated")), _count(flows)),
        "deliveries": (_count(awaited.drop_nulls("delivered")), _count(awaited)),
        "reads": _usage(inputs.usage, first_day, last_day),
        "prices": (_count(facts.prices.drop_nulls("price").select(gas_day="date")), None),
        "weather": (_count(weather), _count(calendar) if weather.height else None),
        "targets": (_count(facts.targets), None),
        "orders": (_count(facts.orders.select(gas_day=pl.col("starts_at").dt.date())), None),
        "charges": (_count(facts.charges.select(gas_day="date")), None),
        "trades": (_count(facts.trades.select(gas_day=pl.col("month").dt.month_end())), None),
        "decisions": (_count(facts.decisions), None),
    }

    def on_each_day(counts: pl.DataFrame) -> pl.Series:
        return calendar.join(counts, on=_DAY, how="left", maintain_order="left")["n"].fill_null(0)

    return pl.concat(
        calendar.with_columns(
            table=pl.lit(table),
            arrived=on_each_day(arrived),
            expected=pl.lit(None, pl.Int64) if expected is None else on_each_day(expected),
        )
        for table, (arrived, expected) in counted.items()
    )


def _count(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.group_by(_DAY).agg(n=pl.len().cast(pl.Int64))


def _usage(usage: Usage, first_day: date, last_day: date) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Meters with usage on file, and meters in service."""
    meters = usage.meter_index.service.select(first_day="service_from", last_day="service_to")
    read = usage.reads.filter(pl.col("basis") != "filled").select("first_day", "last_day")

    def covering(ranges: pl.DataFrame) -> pl.DataFrame:
        alike = spans.clipped(ranges, first_day, last_day).group_by("first_day", "last_day").len()
        return spans.each_day(alike).group_by(_DAY).agg(n=pl.sum("len").cast(pl.Int64))

    return covering(read), covering(meters)
