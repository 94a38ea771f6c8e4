"""What may change from one row of a meter or a group to the next (rules 32 and 33)."""

from collections.abc import Mapping

import polars as pl
from polars import col

from balancing.facts import TABLES, Facts
from balancing.facts.history import IDS, IS_DATED
from balancing.intake.core.findings import Findings, Row
from balancing.tariff.book import TariffBook


def check_histories(
    frames: Mapping[str, pl.DataFrame], known: Facts, book: TariffBook, found: Findings
) -> None:
    if frames["groups"].height:
        _groups(_neighbours("groups", frames["groups"], known.groups), found)
    if frames["meters"].height:
        _meters(_neighbours("meters", frames["meters"], known.meters), book, found)


def _neighbours(table: str, new: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """Each new row beside the one before it and the one after, as `_other`.

    `day` is when the later of the two takes over.
    """
    name, key = IDS[table], TABLES[table].key
    rows = pl.concat(
        [new.with_columns(new=True), known.select(new.columns).with_columns(new=False)]
    )
    rows = rows.join(rows.filter(IS_DATED), on=name, how="semi", maintain_order="left")
    rows = rows.unique(key, keep="first").sort(key)
    before, after = (
        rows.with_columns(pl.all().shift(step).name.suffix("_other")) for step in (1, -1)
    )
    return (
        pl.concat([before, after.filter(~col("new_other"))])
        .filter("new", col(name) == col(f"{name}_other"))
        .with_columns(day=pl.max_horizontal("effective", "effective_other"))
    )


def _groups(pairs: pl.DataFrame, found: Findings) -> None:
    for name in ("tariff", "external"):
        found.refuse(
            pairs,
            col(name) != col(f"{name}_other"),
            name,
            "differs from the group's other rows; only its supplier can change from a day."
            " For other terms, add a new group and move the meters to it",
        )
    found.warn_each(
        "supplier_changes",
        pairs.filter(col("supplier") != col("supplier_other"), col("day").dt.day() > 1),
        col("group"),
        pl.format(
            "its supplier changes on {}, inside a month, so that month's statement will be held",
            "day",
        ),
    )


def _meters(pairs: pl.DataFrame, book: TariffBook, found: Findings) -> None:
    def measure(rate: str) -> object:
        return book.rates[rate].period, book.rates[rate].clock

    def cause(row: Row) -> str:
        return (
            f"{row['rate']} and the meter's other rate, {row['rate_other']}, do not have the same"
            " day and kind of bill period; list the new service as a new meter"
        )

    rates = list(book.rates)
    moves = pairs.filter(
        col("rate") != col("rate_other"), col("rate").is_in(rates), col("rate_other").is_in(rates)
    )
    both = moves.select("rate", "rate_other").rows()
    unlike = [measure(one) != measure(other) for one, other in both]
    found.refuse(moves, pl.Series(unlike, dtype=pl.Boolean), "rate", cause)
    tariffs = [book.rates[one].tariff != book.rates[other].tariff for one, other in both]
    found.warn_each(
        "tariff_changes",
        moves.filter(pl.Series(tariffs, dtype=pl.Boolean)),
        col("meter"),
        pl.format(
            "its rate is on another tariff from {}; if it is enrolled, move it to a group of that"
            " tariff",
            "day",
        ),
    )
