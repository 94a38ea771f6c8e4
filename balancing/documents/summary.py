"""The few lines that end a run in the terminal."""

from collections.abc import Iterator

import polars as pl

from balancing.documents.plain_text import printable
from balancing.rules.settlement.result import Settlement
from balancing.units import dollars

_SHOWN = 5
_SUPPLIERS_SHOWN = 15


def _listed(title: str, rows: pl.DataFrame, file: str) -> Iterator[str]:
    yield f"{title}: {rows.height:,}" if rows.height else f"{title}: none"
    for party, reason in rows.head(_SHOWN).select("party", "reason").rows():
        yield printable(f"  {party}: {reason}")
    if rows.height > _SHOWN:
        yield f"  and {rows.height - _SHOWN:,} more in {file}"


def _totals(settlement: Settlement) -> Iterator[str]:
    suppliers = (
        settlement.balances.group_by("supplier").agg(pl.sum("amount")).sort("supplier").rows()
    )
    rows = [(f"  {printable(name)}", amount) for name, amount in suppliers[:_SUPPLIERS_SHOWN]]
    if others := suppliers[_SUPPLIERS_SHOWN:]:
        rows.append((f"  {len(others):,} other suppliers", sum(amount for _, amount in others)))
    statements, bills = settlement.balances, settlement.periods
    rows.insert(0, (f"Statements: {statements.height:,}", int(statements["amount"].sum())))
    rows.append((f"Bills: {bills.height:,}", int(bills["amount"].sum())))
    width = max(len(label) for label, _ in rows)
    for label, amount in rows:
        yield f"{label:<{width}} {dollars(amount):>18}"


def summary(settlement: Settlement) -> str:
    provisional = f", provisional as of gas day {settlement.as_of}" if settlement.as_of else ""
    defaults = settlement.defaults.select(
        party="group", reason=pl.format("its customers are without it from {}", "first_day")
    )
    told = [
        f"Settled {settlement.month}{provisional}",
        *_totals(settlement),
        *_listed("Defaults", defaults, "defaults.csv"),
        *_listed("Holds", settlement.holds, "holds.csv"),
        *_listed("Warnings", settlement.warnings, "warnings.csv"),
    ]
    documents = (settlement.balances, settlement.periods)
    if estimated := sum(frame.filter("estimated").height for frame in documents):
        told.append(f"Statements and bills that rest on estimated usage: {estimated:,}")
    if not settlement.assumed.is_empty():
        names = ", ".join(settlement.assumed["schedule"].unique(maintain_order=True))
        count = settlement.assumed.height
        told.append(f"{count} figures of {names} are assumed, not filed: see assumed.csv.")
    return "\n".join(told)
