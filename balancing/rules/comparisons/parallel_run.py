"""What another system billed, beside what the rules give."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl
from polars import col

from balancing.rules.comparisons import amounts
from balancing.rules.settlement.result import Settlement

STATUSES = ("differs", "only_billed", "only_recomputed", "held", "within_tolerance", "matches")
_PARTY = ["month", "party"]


@dataclass(frozen=True)
class ParallelRun:
    """`difference` is recomputed less billed. A side that is absent or held is null."""

    tolerance: int
    parties: pl.DataFrame  # month, party, billed, recomputed, difference, status, reason
    charges: pl.DataFrame  # month, party, code and the same but reason, for parties billed by code


def parallel_run(
    billed: pl.DataFrame, settlements: Iterable[Settlement], tolerance: int
) -> ParallelRun:
    """`billed` has month, party, code (null for a total) and amount. The worst rows come first."""
    months = [
        (amounts.totals(each), amounts.charges(each), amounts.holds(each)) for each in settlements
    ]
    totals, charges, holds = (pl.concat(parts) for parts in zip(*months, strict=True))
    held = holds.group_by(_PARTY).agg(col("reason").sort().str.join("; "))
    parties = (
        _paired(billed, totals, _PARTY)
        .join(held, _PARTY, how="full", coalesce=True)
        .with_columns(recomputed=pl.when(col("reason").is_null()).then("recomputed"))
        .with_columns(difference=col("recomputed") - col("billed"))
    )
    by_code = billed.drop_nulls("code")
    on_both = parties.drop_nulls("difference").join(by_code, _PARTY, how="semi").select(_PARTY)
    ours, theirs = (frame.join(on_both, _PARTY, how="semi") for frame in (charges, by_code))
    # Within a document that both have, a charge that one leaves out is one that it did not make.
    lines = _paired(_in_our_spelling(theirs, charges), ours, [*_PARTY, "code"]).with_columns(
        difference=col("recomputed").fill_null(0) - col("billed").fill_null(0)
    )
    shown = ("billed", "recomputed", "difference", "status")
    return ParallelRun(
        tolerance,
        _compared(parties, tolerance, col("reason").is_not_null()).select(
            *_PARTY, *shown, "reason"
        ),
        _compared(lines, tolerance, pl.lit(False)).select(*_PARTY, "code", *shown),
    )


def _paired(billed: pl.DataFrame, recomputed: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    theirs = billed.group_by(key).agg(billed=pl.sum("amount"))
    ours = recomputed.group_by(key).agg(recomputed=pl.sum("amount"))
    return theirs.join(ours, key, how="full", coalesce=True)


def _in_our_spelling(billed: pl.DataFrame, charges: pl.DataFrame) -> pl.DataFrame:
    """`Customer Charge` is `customer_charge`."""
    bare = col("code").str.to_lowercase().str.replace_all(r"[\W_]", "")
    known = charges.select(col("code").unique())
    spellings = known.select(bare=bare, ours="code").unique("bare", keep="none")
    found = billed.with_columns(bare=bare).join(spellings, "bare", how="left")
    return found.with_columns(code=pl.coalesce("ours", "code"))


def _compared(rows: pl.DataFrame, tolerance: int, held: pl.Expr) -> pl.DataFrame:
    size = col("difference").abs()
    status = pl.lit("differs")
    for name, applies in (  # each overrules those before it
        ("only_billed", col("recomputed").is_null()),
        ("only_recomputed", col("billed").is_null()),
        ("within_tolerance", size <= tolerance),
        ("matches", size == 0),
        ("held", held),
    ):
        status = pl.when(applies).then(pl.lit(name)).otherwise(status)
    order = [name for name in (*_PARTY, "code") if name in rows.columns]
    return rows.with_columns(status=status.cast(pl.Enum(STATUSES))).sort("status", -size, *order)
