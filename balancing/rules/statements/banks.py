"""How much each group with a bank may keep in it (rule 36)."""

from dataclasses import replace

import polars as pl

from balancing.rules.quantities.evaluation import Quantities
from balancing.rules.statements.group_measures import GroupMeasures

NO_BANKS = pl.DataFrame(schema={"group": pl.String, "limit": pl.Int64, "least": pl.Int64})


def bank_limits(measures: GroupMeasures, totals: pl.DataFrame) -> pl.DataFrame:
    """As of each statement's last day. What is not known here holds nothing."""
    found = [NO_BANKS]
    for tariff, day in totals.select("tariff", "to_day").unique().rows():
        terms = measures.book.tariffs[tariff].on(day)
        if terms and terms.bank:
            rows = totals.filter(tariff=tariff)
            quantities = Quantities(terms, replace(measures, holds=[], warnings=[]))
            least = terms.bank.least
            found.append(
                rows.select(
                    "group",
                    limit=quantities.value(terms.bank.limit, rows),
                    least=quantities.value(least, rows) if least else pl.lit(None, pl.Int64),
                )
            )
    return pl.concat(found).sort("group")
