"""Past months under the present tariffs and under proposed ones, side by side."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl
from polars import col

from balancing.gasday import Month
from balancing.rules.comparisons import amounts
from balancing.rules.comparisons.amounts import DOCUMENT
from balancing.rules.settlement.result import Settlement
from balancing.tariff.book import TariffBook

# Settles a month under a book, given what earlier months carried (group, month, carried_out).
Settle = Callable[[TariffBook, Month, pl.DataFrame], Settlement]
SIDES = ("present", "proposed")
_AMOUNTS = (*SIDES, "difference")


@dataclass(frozen=True)
class WhatIf:
    """`difference` is proposed less present, so a party pays more where it is positive.

    A held side is null. A month that is held on either side is in neither side's sums.
    """

    first_month: Month
    last_month: Month
    charges: pl.DataFrame  # month, document, party, account, code, present, proposed, difference
    parties: pl.DataFrame  # document, party, account, the three amounts, months_held; largest first
    codes: pl.DataFrame  # document, code, the three amounts
    holds: pl.DataFrame  # month, document, party, side, reason, code
    carry: pl.DataFrame  # group, present, proposed, difference: gas left at the end, if it differs


def what_if(
    settle: Settle,
    present: TariffBook,
    proposed: TariffBook,
    first_month: Month,
    last_month: Month,
    issued_carry: pl.DataFrame,
) -> WhatIf:
    """Both sides open with the present carry, and from there each carries its own."""
    opening = issued_carry.filter(col("month") < first_month.first_day)
    carries, months = dict.fromkeys(SIDES, opening), []
    for month in first_month.through(last_month):
        settled = {"present": settle(present, month, carries["present"])}
        if month == first_month:
            opened = _carried(settled["present"], "carried_in", month - 1)
            opening = pl.concat([opening, opened]).unique(["group", "month"])
            carries = dict.fromkeys(SIDES, opening)
        settled["proposed"] = settle(proposed, month, carries["proposed"])
        for side, result in settled.items():
            carries[side] = pl.concat([carries[side], _carried(result, "carried_out", month)])
        months.append(_side_by_side(settled))
    charges, totals, holds = (pl.concat(parts) for parts in zip(*months, strict=True))
    compared = charges.drop_nulls("difference")
    return WhatIf(
        first_month,
        last_month,
        charges.sort(*DOCUMENT, "account", "code"),
        _parties(totals),
        compared.group_by("document", "code").agg(pl.sum(*_AMOUNTS)).sort("document", "code"),
        holds.sort(*DOCUMENT, "side"),
        _left_over(carries, last_month),
    )


def _carried(settlement: Settlement, column: str, out_of: Month) -> pl.DataFrame:
    return settlement.balances.select("group", month=out_of.first_day, carried_out=column)


def _side_by_side(settled: dict[str, Settlement]) -> list[pl.DataFrame]:
    holds = pl.concat(
        amounts.holds(result).select(*DOCUMENT, side=pl.lit(side), reason="reason", code="code")
        for side, result in settled.items()
    )
    held = holds.group_by(DOCUMENT).agg(
        (col("side") == side).any().alias(f"{side}_held") for side in SIDES
    )

    def paired(of: Callable[[Settlement], pl.DataFrame], *more: str) -> pl.DataFrame:
        present, proposed = (of(settled[side]).rename({"amount": side}) for side in SIDES)
        both = present.join(proposed, [*DOCUMENT, "account", *more], how="full", coalesce=True)
        return (
            both.join(held, DOCUMENT, how="left" if more else "full", coalesce=True)
            .with_columns(
                pl.when(col(f"{side}_held").ne_missing(True)).then(col(side).fill_null(0))
                for side in SIDES
            )
            .select(*DOCUMENT, "account", *more, *SIDES)
            .with_columns(difference=col("proposed") - col("present"))
        )

    return [paired(amounts.charges, "code"), paired(amounts.totals), holds]


def _parties(totals: pl.DataFrame) -> pl.DataFrame:
    compared = col("difference").is_not_null()
    return (
        # A month that is held on both sides has no account of its own.
        totals.with_columns(col("account").fill_null(pl.max("account").over("document", "party")))
        .group_by("document", "party", "account")
        .agg(
            *(
                pl.when(compared.any()).then(col(n).filter(compared).sum()).alias(n)
                for n in _AMOUNTS
            ),
            months_held=(~compared).sum(),
        )
        .sort(
            col("difference").abs(),
            "party",
            "document",
            "account",
            descending=[True, False, False, False],
        )
    )


def _left_over(carries: dict[str, pl.DataFrame], month: Month) -> pl.DataFrame:
    present, proposed = (
        carries[side].filter(month=month.first_day).select("group", col("carried_out").alias(side))
        for side in SIDES
    )
    both = present.join(proposed, "group").with_columns(difference=col("proposed") - col("present"))
    return both.filter(col("difference") != 0).sort("group")
