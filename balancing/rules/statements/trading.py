"""When imbalances can be traded, and how much."""

from datetime import datetime, time

import polars as pl

from balancing.errors import Refused
from balancing.gasday import DAY, Month, add_business_days
from balancing.tariff.balancing import DAILY_CASH_OUTS, Tariff


def trading_window(tariff: Tariff, month: Month) -> tuple[datetime, datetime]:
    """From the end of the month's last gas day to the midnight that ends the closing day."""
    terms = tariff.on(month.last_day)
    if terms is None:
        raise Refused("no_terms", f"Tariff {tariff.id} has no terms in force in {month}.")
    month_end = terms.month_end
    closing_day = add_business_days(
        month.last_day, int(month_end.trading_closes), month_end.days_off
    )
    return tariff.clock.end(month.last_day), tariff.clock.at(closing_day + DAY, time.min)


def untraded_nets(statements: pl.DataFrame, balances: pl.DataFrame) -> dict[str, int]:
    """Rule 13 without the trades, and less what was cashed out day by day. Long is positive."""
    daily = statements.filter(pl.col("code").is_in(DAILY_CASH_OUTS)).group_by("group")
    net = pl.col("carried_in") + pl.col("delivered") - pl.col("retained") - pl.col("usage")
    nets = balances.join(daily.agg(pl.sum("quantity")), on="group", how="left")
    return dict(nets.select("group", net + pl.col("quantity").fill_null(0)).rows())


def moves_toward_zero(net: int, dth: int, *, selling: bool) -> bool:
    """A seller must be long and a buyer short, and neither may pass zero."""
    return 0 < dth <= (net if selling else -net)
