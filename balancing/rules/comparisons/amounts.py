"""A settlement's amounts in one shape for statements and bills, to set beside other amounts."""

import polars as pl

from balancing.findings import holds_in
from balancing.rules.settlement.result import Settlement

DOCUMENT = ["month", "document", "party"]


def _both(settlement: Settlement, groups: pl.DataFrame, meters: pl.DataFrame) -> pl.DataFrame:
    sides = ((groups, "statement", "group", "supplier"), (meters, "bill", "meter", "customer"))
    return pl.concat(
        frame.select(
            pl.lit(settlement.month.first_day).alias("month"),
            pl.lit(document).alias("document"),
            pl.col(party).alias("party"),
            pl.col(account).alias("account"),
            *(name for name in ("code", "amount") if name in frame.columns),
        )
        for frame, document, party, account in sides
    )


def totals(settlement: Settlement) -> pl.DataFrame:
    """month, document, party, account, amount: every statement and bill, even one of nothing."""
    documents = _both(settlement, settlement.balances, settlement.periods)
    return documents.group_by(*DOCUMENT, "account", maintain_order=True).agg(pl.sum("amount"))


def charges(settlement: Settlement) -> pl.DataFrame:
    """month, document, party, account, code, amount."""
    lines = _both(settlement, settlement.statements, settlement.bills)
    return lines.group_by(*DOCUMENT, "account", "code").agg(pl.sum("amount"))


def holds(settlement: Settlement) -> pl.DataFrame:
    """month, document, party, reason, code."""
    held = holds_in(settlement.findings).with_columns(month=settlement.month.first_day)
    return held.select(*DOCUMENT, "reason", "code")
