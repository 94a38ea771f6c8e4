"""How much of each bill or statement was still unpaid at the end of its due date (rule 27)."""

from datetime import date

import polars as pl
from polars import col

from balancing.gasday import FOREVER

IN_FULL = "in_full"  # the code of a write-off that left nothing owing


def unpaid_when_due(
    documents: pl.DataFrame, entries: pl.DataFrame, disputes: pl.DataFrame, today: date
) -> pl.DataFrame:
    """The bills and statements of one kind of holder, with `unpaid` and `disputed`.

    documents: id, number, kind, original, account, amount, issued_on, due_on
    entries: rows of the ledger, without those that were reversed
    disputes: document, amount, due_on (none while it is open)

    A credit that corrects or waives a bill lowers that bill, whenever it was given. Payments and
    other credits go to the account's charges in the order that they fall due. A disputed amount
    falls due by itself, and `due_on` becomes the last day on which anything was left unpaid.
    """
    corrects = (col("kind") == "adjustment") & (col("amount") < 0)
    credits = pl.concat(
        [
            documents.filter(corrects).select("account", "amount", number="original"),
            entries.filter(kind="waiver").select("account", "amount", number="document"),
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
    others = entries.filter(~col("kind").is_in(["waiver", "late_charge"]))
    is_charge = col("kind").is_in(["fee", "opening"]) & (col("amount") > 0)
    received = (
        pl.concat(
            [
                others.filter(~is_charge).select("account", "day", "amount"),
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
    apart = others.filter(is_charge).select("account", "due_on", charged="amount")
    unpaid = (
        pl.concat([_parts(net, disputes), apart], how="diagonal")
        .sort("due_on", "id", nulls_last=True)
        .with_columns(owed=col("charged").cum_sum().over("account"))
        .join_asof(received, left_on="due_on", right_on="day", by="account", check_sortedness=False)
        .with_columns(unpaid=(col("owed") - col("received").fill_null(0)).clip(0, col("charged")))
        .filter(col("unpaid") > 0, ~col("deferred") | (col("due_on") < today))
        .group_by("id")
        .agg(pl.sum("unpaid"), late_on=pl.max("due_on"))
    )
    return (
        documents.filter(col("kind") != "adjustment")
        .join(unpaid, on="id", how="left")
        .with_columns(
            col("unpaid").fill_null(0),
            due_on=pl.coalesce("late_on", "due_on"),
            disputed=col("number").is_in(disputes["document"].implode()),
        )
        .drop("late_on")
        .sort("id")
    )


def _parts(documents: pl.DataFrame, disputes: pl.DataFrame) -> pl.DataFrame:
    """id, account, due_on, charged, deferred: each document, split by when it is to be paid."""
    whole = documents.select("id", "account", "due_on", "number", charged=col("amount").clip(0))
    before = col("amount").cum_sum().over("id") - col("amount")
    deferred = (
        disputes.select("amount", number="document", until=col("due_on").fill_null(FOREVER))
        .join(whole, on="number")
        .sort("until", descending=True)
        .select(
            *("id", "account"),
            due_on="until",
            charged=(col("charged") - before).clip(0, col("amount")),
            deferred=True,
        )
    )
    rest = whole.join(deferred.group_by("id").agg(held=pl.sum("charged")), on="id", how="left")
    rest = rest.with_columns(col("charged") - col("held").fill_null(0), deferred=False)
    return pl.concat([rest.select(deferred.columns), deferred])
