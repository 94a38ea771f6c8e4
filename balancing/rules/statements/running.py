"""A limit on the imbalance as it runs through the month (rule 36)."""

import polars as pl

from balancing.rules.quantities.evaluation import Quantities
from balancing.rules.statements.cashout import carry_limits
from balancing.tariff.cashout import Cashout


def running_nets(days: pl.DataFrame, table: Cashout, quantities: Quantities) -> pl.DataFrame:
    """`days`, whose `net` is the running imbalance, less what earlier ones of them cash out."""
    days = carry_limits(days.sort("group", "to_day"), table, quantities)
    nets: list[int | None] = []
    cashed: dict[str, int] = {}
    for group, balance, short, long in days.select("group", "net", "short", "long").rows():
        net = None if balance is None else balance - cashed.get(group, 0)
        if net is not None:
            cashed[group] = balance - min(max(net, -short), long)
        nets.append(net)
    return days.drop("short", "long").with_columns(net=pl.Series(nets, dtype=pl.Int64))
