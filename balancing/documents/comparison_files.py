"""A what-if and a parallel run, as CSV files and as a few lines of text."""

import polars as pl
from polars import col

from balancing import units
from balancing.documents.plain_text import printable
from balancing.rules.comparisons.parallel_run import STATUSES, ParallelRun
from balancing.rules.comparisons.what_if import WhatIf
from balancing.units import dollars
from balancing.words import counted

_MONEY = ("present", "proposed", "billed", "recomputed", "difference")
_SHOWN = 10


def _plain(frame: pl.DataFrame) -> pl.DataFrame:
    money = [units.as_decimal(col(n), units.CENTS).alias(n) for n in _MONEY if n in frame.columns]
    return frame.with_columns(*money, col(pl.Date).dt.strftime("%Y-%m"))


def what_if_files(found: WhatIf) -> dict[str, pl.DataFrame]:
    gas = (units.as_text(col(n), units.DTH).alias(f"{n}_dth") for n in found.carry.columns[1:])
    return {
        "by_party.csv": _plain(found.parties),
        "by_charge.csv": _plain(found.charges),
        "by_code.csv": _plain(found.codes),
        "carry.csv": found.carry.select("group", *gas),
        "holds.csv": _plain(found.holds),
    }


def parallel_run_files(found: ParallelRun) -> dict[str, pl.DataFrame]:
    return {"by_party.csv": _plain(found.parties), "by_charge.csv": _plain(found.charges)}


def _signed(cents: int) -> str:
    return f"{'+' if cents > 0 else ''}{dollars(cents)}"


def _sum(frame: pl.DataFrame, name: str) -> int:
    return int(frame[name].sum())


def _some(title: str, rows: list[str], count: int) -> list[str]:
    more = [f"  and {count - len(rows):,} more"] if count > len(rows) else []
    return [f"{title}:", *(printable(f"  {row}") for row in rows), *more] if count else []


def what_if_summary(found: WhatIf) -> list[str]:
    told = []
    for document in ("statement", "bill"):
        own = found.parties.filter(document=document).drop_nulls("difference")
        if own.height:
            more, less = (own.filter(col("difference") * sign > 0).height for sign in (1, -1))
            told.append(
                f"{document.capitalize()}s: {dollars(_sum(own, 'present'))} now,"
                f" {dollars(_sum(own, 'proposed'))} as proposed"
                f" ({_signed(_sum(own, 'difference'))}). Paying more: {more:,}; less: {less:,};"
                f" the same: {own.height - more - less:,}."
            )
    for title, frame, name in (("charge", found.codes, "code"), ("party", found.parties, "party")):
        moved = frame.filter(col("difference") != 0)
        largest = moved.sort(-col("difference").abs(), name).head(_SHOWN).select(name, "difference")
        rows = [f"{who}: {_signed(cents)}" for who, cents in largest.rows()]
        told += _some(f"By {title}", rows, moved.height)
    if found.carry.height:
        told.append(
            f"Groups that end with a different carry, which is gas still to be settled:"
            f" {found.carry.height:,}. See carry.csv."
        )
    held = [
        f"{party}, {month:%Y-%m}, {side}: {reason}"
        for month, _, party, side, reason, _ in found.holds.head(_SHOWN).rows()
    ]
    return told + _some("Held, and left out of both sides", held, found.holds.height)


def parallel_run_summary(found: ParallelRun) -> list[str]:
    both = found.parties.drop_nulls("difference")
    papers = "statement or bill" if both.height == 1 else "statements and bills"
    told = [
        f"On both sides: {both.height:,} {papers}, {dollars(_sum(both, 'billed'))}"
        f" billed, {dollars(_sum(both, 'recomputed'))} recomputed"
        f" ({_signed(_sum(both, 'difference'))})."
    ]
    for status in reversed(STATUSES):
        if (own := found.parties.filter(status=status)).height:
            side = {"only_billed": "billed", "only_recomputed": "recomputed"}.get(status)
            worth = f", {dollars(_sum(own, side))}" if side else ""
            told.append(f"  {status.replace('_', ' ')}: {own.height:,}{worth}")
    differing = found.parties.filter(status="differs")
    rows = [
        f"{party}, {month:%Y-%m}: {dollars(billed)} billed, {dollars(recomputed)} recomputed"
        f" ({_signed(difference)})"
        for month, party, billed, recomputed, difference, *_ in differing.head(_SHOWN).rows()
    ]
    told += _some("Largest differences", rows, differing.height)
    codes = (
        found.charges.filter(col("difference").abs() > found.tolerance)
        .group_by("code")
        .agg(pl.len(), pl.sum("difference"))
        .sort(-col("difference").abs(), "code")
    )
    rows = [
        f"{code}: {counted(n, 'line')}, {_signed(cents)}"
        for code, n, cents in codes.head(_SHOWN).rows()
    ]
    return told + _some("Charges that differ", rows, codes.height)
