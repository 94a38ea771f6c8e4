"""How much of each bill was still unpaid at the end of its due date (rule 27)."""

import polars as pl
from polars import col

IN_FULL = "in_full"  # the code of a write-off that left nothing owing


def unpaid_when_due(
    documents: pl.DataFrame, waivers: pl.DataFrame, payments: pl.DataFrame
) -> pl.DataFrame:
    """The bills among `documents`, with `unpaid`.

    documents: id, number, kind, original, account, amount, issued_on, due_on
    waivers: document, account, amount
    payments: account, day, amount (negative), without those that were reversed

    A credit that corrects or waives a bill lowers that bill, whenever it was given. Payments and
    other credits go to the account's charges in the order that they fall due.
    """
    corrects = (col("kind") == "adjustment") & (col("amount") < 0)
    credits = pl.concat(
        [
            documents.filter(corrects).select("account", "amount", number="original"),
            waivers.select("account", "amount", number="document"),
        ]
    )
    credits = credits.group_by("number", "account").agg(credit=pl.sum("amount"))
    net = (
        documents.filter(~corrects)
        .join(credits, on=["number", "account"], how="left")
        .with_columns(amount=col("amount") + col("credit").fill_null(0))
    )
    # A credit to an account that was rebilled has no original there to lower.
    loose = documents.filter(corrects).join(
        net, left_on=["original", "account"], right_on=["number", "account"], how="anti"
    )
    received = (
        pl.concat(
            [
                payments.select("account", "day", "amount"),
                *(
                    part.filter(col("amount") < 0).select(
                        "account", day="issued_on", amount="amount"
                    )
                    for part in (net, loose)
                ),
            ]
        )
        .group_by("account", "day")
        .agg(pl.sum("amount"))
        .sort("day")
        .select("account", "day", received=-col("amount").cum_sum().over("account"))
    )
    return (
        net.filter((col("amount") > 0) | (col("kind") == "bill"))
        .with_columns(charged=col("amount").clip(0))
        .sort("due_on", "id")
        .with_columns(owed=col("charged").cum_sum().over("account"))
        .join_asof(received, left_on="due_on", right_on="day", by="account", check_sortedness=False)
        .with_columns(unpaid=(col("owed") - col("received").fill_null(0)).clip(0, col("charged")))
        .filter(kind="bill")
        .select(*documents.columns, "unpaid")
        .sort("id")
    )
