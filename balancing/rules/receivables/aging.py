"""What is still open on each account, and for how long it has been due."""

from datetime import date

import polars as pl
from polars import col

from balancing.rules.invoicing.invoices import ACCOUNT, HOLDERS

BUCKETS = {
    "current": "Current",
    "days_1_30": "1 to 30 days",
    "days_31_60": "31 to 60 days",
    "days_61_90": "61 to 90 days",
    "over_90": "Over 90 days",
}
_BREAKS = [0, 30, 60, 90]


def open_items(documents: pl.DataFrame, entries: pl.DataFrame) -> pl.DataFrame:
    """holder, account, item, due_on, amount. An account's rows add up to its balance.

    documents: number, kind, subject, original, account, amount, due_on
    entries: rows of the ledger

    A credit that corrects, waives or reverses a charge lowers that charge. Payments and other
    credits go to the charges in the order that they fall due. What they leave over has no `due_on`.
    """
    corrects = (col("kind") == "adjustment") & (col("amount") < 0)
    issued = documents.select(
        col("subject").replace(HOLDERS).alias("holder"),
        "account",
        item=pl.when(corrects).then("original").otherwise("number"),
        due_on=pl.when(~corrects).then("due_on"),
        amount="amount",
    )
    is_charge = (col("amount") > 0) & col("reverses").is_null() & (col("kind") != "waiver")
    entered = entries.select(
        *ACCOUNT,
        item=pl.when(kind="waiver")
        .then("document")
        .when(kind="late_charge")
        .then("late charge on " + col("document"))
        .when(kind="shared_debt")
        .then("reference")
        .otherwise(pl.coalesce("reverses", "number").cast(pl.String)),
        due_on=pl.when(is_charge).then(pl.coalesce("due_on", "day")),
        amount="amount",
    )
    net = pl.concat([issued, entered]).group_by(*ACCOUNT, "item")
    items = net.agg(pl.min("due_on"), pl.sum("amount"))
    charged, credited = col("amount").clip(0), (-col("amount")).clip(0)
    unpaid = (charged.cum_sum() - credited.sum()).over(ACCOUNT).clip(0, charged)
    in_credit = items.group_by(ACCOUNT).agg(pl.sum("amount")).filter(col("amount") < 0)
    charges = items.sort("due_on", "item").with_columns(amount=unpaid).filter(col("amount") > 0)
    return pl.concat([charges, in_credit], how="diagonal")


def aged(items: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """holder, account, BUCKETS, total, for accounts with a balance. A credit is current."""
    days = (pl.lit(as_of) - col("due_on")).dt.total_days().fill_null(0)
    place = pl.sum_horizontal(days > limit for limit in _BREAKS)
    sums = (col("amount").filter(place == n).sum().alias(name) for n, name in enumerate(BUCKETS))
    accounts = items.group_by(ACCOUNT).agg(*sums, total=pl.sum("amount"))
    return accounts.sort(col("holder") == "customer", "account")
