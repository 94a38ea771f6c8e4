"""Which bill each one-off charge goes on (rule 22)."""

from datetime import date

import polars as pl

from balancing.facts import Facts
from balancing.gasday import Month
from balancing.rules.bills import parts
from balancing.rules.bills.periods import read_by_cycle
from balancing.rules.core.causes import cause
from balancing.rules.core.lines import money
from balancing.rules.usage.daily import Usage

_CUSTOMER = ["m", "customer_from"]


def month_charges(
    facts: Facts, usage: Usage, periods: pl.DataFrame, last_day: date
) -> pl.DataFrame:
    """The charges (m, date, ...) that are due by now and on no earlier month's bill.

    `billed_on` is the day of the meter's period that a charge counts for, and null if it waits for
    the next. A charge is `alone` if the meter's service has ended and it has no period. It is
    for the customer who held the meter on its date, or who last did.
    """
    day, start = pl.col("date"), Month.of(last_day).first_day
    index = usage.meter_index
    rows = index.numbered(facts.charges.filter(day <= last_day, group="").drop("group"))
    rows = index.on(rows, day, "amr", "rate_id", "service_from", "service_to", "customer_from")
    periods = parts.by_customer(index, periods.join(rows, on="m", how="semi"))
    rows = rows.join(
        periods.select(*_CUSTOMER, "first_day", "last_day"), _CUSTOMER, "left", nulls_equal=True
    )
    if not usage.book.rules.bills_every_charge:
        rows = rows.filter(day.is_between("first_day", "last_day"))
        return rows.with_columns(billed_on=day, alone=False)
    rows = rows.join(billed_until(usage, rows["m"], start), on="m", how="left")
    after_service = (day > pl.col("service_to")).fill_null(False)
    # Other meters have a bill or a hold for every day of service, so only earlier charges wait.
    waited = (
        pl.when(read_by_cycle(usage))
        .then((day > pl.col("billed_until")).fill_null(True))
        .otherwise(pl.col("service_from").is_between(start, last_day) | (day >= start))
    )
    in_period = day.is_between("first_day", "last_day")
    due = pl.when(after_service).then(day >= start).otherwise(in_period | waited)
    alone = after_service & pl.col("last_day").is_null()
    goes_on = after_service | (day <= pl.col("last_day"))
    billed_on = pl.when(alone).then(day).when(goes_on).then(day.clip("first_day", "last_day"))
    rows = rows.filter(due).with_columns(alone=alone, billed_on=billed_on)
    # Service can stop and start again between a customer's bills.
    rows = index.on(rows, pl.coalesce("billed_on", day), pl.col("service_to").alias("stops"))
    stopped = ~pl.col("alone") & (pl.col("billed_on") > pl.col("stops"))
    return rows.with_columns(billed_on=pl.when(stopped).then("stops").otherwise("billed_on"))


def billed_until(usage: Usage, meters: pl.Series, start: date) -> pl.DataFrame:
    """m, billed_until: the last day of each meter's bills for the months before `start`."""
    earlier = usage.reads.filter(
        pl.col("m").is_in(meters.implode()), pl.col("last_day") < start, pl.col("basis") != "filled"
    )
    return earlier.group_by("m").agg(billed_until=pl.max("last_day"))


def own_periods(charges: pl.DataFrame) -> pl.DataFrame:
    """A period with no usage, for each meter and customer whose charges are alone."""
    return (
        charges.filter("alone")
        .group_by(_CUSTOMER)
        .agg(
            first_day=pl.min("date"),
            last_day=pl.max("date"),
            period_from=pl.min("date"),
            period_to=pl.max("date"),
            therms=pl.lit(0, pl.Int64),
            estimated=False,
        )
        .drop("customer_from")
    )


def waiting(charges: pl.DataFrame, last_day: date) -> pl.DataFrame:
    """m, cause. A charge dated after this month's read waits for the next as a matter of course."""
    no_next_read = pl.col("last_day").is_null() | (pl.col("service_to") <= last_day)
    days = {"first_day": pl.col("date"), "last_day": pl.col("date")}
    stuck = charges.filter(pl.col("billed_on").is_null(), no_next_read)
    return stuck.select("m", cause("charge_waits", amount=money("amount"), **days))
