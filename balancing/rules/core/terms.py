"""Applying effective-dated terms to rows that each have a day."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from balancing.tariff.balancing import BalancingTerms
from balancing.tariff.book import TariffBook
from balancing.tariff.schedule import Edition


def in_force(edition: Edition[Any], day: str) -> pl.Expr:
    within = pl.col(day).is_between(edition.first_day, edition.last_day)
    return within & pl.col(day).dt.month().is_in(edition.months)


def by_terms(days: pl.DataFrame, book: TariffBook) -> Iterator[tuple[BalancingTerms, pl.DataFrame]]:
    """Rows (tariff, gas_day, ...) split by the terms in force. Days with none are left out."""
    for (tariff,), own in days.group_by("tariff", maintain_order=True):
        first_day, last_day = own.select(a=pl.min("gas_day"), b=pl.max("gas_day")).row(0)
        for span in book.tariffs[str(tariff)].spans(first_day, last_day):
            yield (
                span.terms,
                own.filter(pl.col("gas_day").is_between(span.first_day, span.last_day)),
            )
