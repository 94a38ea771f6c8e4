"""Splitting a period where its meter's customer or rate changes (rule 32)."""

from datetime import date

import polars as pl
from polars import col

from balancing.gasday import Month
from balancing.rules.core import spans
from balancing.rules.core.causes import cause
from balancing.rules.core.meter_history import run
from balancing.rules.core.meter_index import MeterIndex

# What a bill's price depends on, besides its rate.
_PRICED_BY = ("meter_group", "amr", "base_load", "fluctuating", "tax_exempt")


def of_periods(index: MeterIndex, periods: pl.DataFrame) -> pl.DataFrame:
    """A row for each bill, in order, with its whole period's days as period_from and period_to.

    Days on which a meter with a history is out of service are in no bill.
    """
    periods = periods.with_columns(period_from="first_day", period_to="last_day")
    if index.history.is_empty():
        return periods
    served = periods.join(
        index.history.select("m", "service_from", "service_to", "part_to"), on="m"
    )
    split = (
        spans.clipped(served, col("service_from"), col("service_to"))
        .group_by("m", "period_from", "period_to", "part_to")
        .agg(pl.min("first_day"), pl.max("last_day"))
    )
    whole = periods.join(index.history, on="m", how="anti")
    return spans.in_order(pl.concat([whole, split.select(periods.columns)]))


def by_customer(index: MeterIndex, bills: pl.DataFrame) -> pl.DataFrame:
    """Each customer's bills for a meter as one. `m` and `customer_from` tell whose they are."""
    return (
        index.on(bills, "first_day", "customer_from")
        .group_by("m", "customer_from", maintain_order=True)
        .agg(pl.min("first_day"), pl.max("last_day", "period_to", "estimated"))
    )


def stretches(index: MeterIndex, bills: pl.DataFrame) -> pl.DataFrame:
    """The bills with their meters' columns, cut into from_day and to_day wherever those change.

    `part` counts a meter's bills from 0, and `stretch` counts a bill's stretches.
    """
    none = pl.lit(0, pl.UInt32)
    bills = index.on(bills, "first_day", "rate_id", "customer_from", "dated_from").with_columns(
        from_day="first_day", to_day="last_day", part=none, stretch=none
    )
    undated = col("dated_from").is_null()
    whole = index.attach(bills.filter(undated), *_PRICED_BY)
    if index.history.is_empty():
        return whole
    rows = index.history.select("m", *_PRICED_BY, since="first_day", until="last_day")
    cut = (
        bills.filter(~undated)
        .with_columns(part=pl.int_range(pl.len(), dtype=pl.UInt32).over("m"))
        .join(rows, on="m")
        .with_columns(
            from_day=pl.max_horizontal("first_day", "since"),
            to_day=pl.min_horizontal("last_day", "until"),
        )
        .filter(col("from_day") <= col("to_day"))
        .sort("m", "from_day")
        .group_by(run=run("m", "part", *_PRICED_BY), maintain_order=True)
        .agg(pl.exclude("to_day").first(), pl.last("to_day"))
        .with_columns(stretch=pl.int_range(pl.len(), dtype=pl.UInt32).over("m", "part"))
    )
    return pl.concat([whole, cut.select(whole.columns)])


def _move_outs(index: MeterIndex) -> pl.DataFrame:
    return index.history.filter("moves_out").select("m", "meter", last_day="service_to")


def final_bills(index: MeterIndex, bills: pl.DataFrame) -> pl.DataFrame:
    """meter, last_day: the bills with which a customer's service ends."""
    final = _move_outs(index).join(bills, on=["m", "last_day"], how="semi", maintain_order="left")
    return final.drop("m")


def final_bills_waiting(index: MeterIndex, periods: pl.DataFrame, last_day: date) -> pl.DataFrame:
    """m, cause, for the month's move-outs that its periods do not reach."""
    day = col("last_day")
    waiting = (
        _move_outs(index)
        .filter(day.is_between(Month.of(last_day).first_day, last_day))
        .join(periods.select("m", read_to="last_day"), on="m", how="left")
        .filter((day > col("read_to")).fill_null(True))
    )
    return waiting.select("m", cause("final_bill_waits", first_day=day, last_day=day))
