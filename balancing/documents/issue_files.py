"""What a run issued, the general ledger and the aging report, as CSV files."""

from collections.abc import Iterable

import polars as pl

from balancing import units
from balancing.documents.output_folder import Content
from balancing.rules.invoicing.invoices import Issue
from balancing.rules.receivables.aging import BUCKETS

_MONTH = pl.col("month").dt.strftime("%Y-%m")


def _dollars(*names: str) -> list[pl.Expr]:
    return [units.as_decimal(pl.col(name), units.CENTS) for name in names]


def issue_files(runs: Iterable[tuple[Issue, pl.DataFrame]]) -> dict[str, Content]:
    """For some runs, each with its adjustments by code."""
    issues, adjustments = zip(*runs, strict=True)
    dates = ("issued_on", "due_on")
    return {
        "adjustments.csv": pl.concat(adjustments)
        .with_columns(now=pl.col("was") + pl.col("amount"))
        .select(
            *("party", _MONTH, "code", *_dollars("amount", "was", "now")),
            *("number", "original", "account", "changed_inputs"),
        ),
        "documents.csv": pl.concat(issue.documents for issue in issues).select(
            "number", "kind", _MONTH, "party", "account", *_dollars("amount"), *dates, "invoice"
        ),
        "invoices.csv": pl.concat(issue.invoices for issue in issues)
        .with_columns(total_due=pl.col("previous_balance") + pl.col("amount"))
        .select(
            *("number", "holder", "account", _MONTH),
            *(*_dollars("previous_balance", "amount", "total_due"), *dates),
        ),
    }


def ledger_file(postings: pl.DataFrame) -> pl.DataFrame:
    return postings.with_columns(_dollars("debit", "credit")).rename({"day": "date"})


def aging_file(accounts: pl.DataFrame) -> pl.DataFrame:
    return accounts.select("account", "holder", *_dollars(*BUCKETS, "total"))
