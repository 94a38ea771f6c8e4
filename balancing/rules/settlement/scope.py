"""The earlier months that a month's carry and estimates rest on."""

import polars as pl

from balancing.gasday import Month
from balancing.tariff.balancing import Tariff
from balancing.tariff.book import TariffBook

ESTIMATE_HISTORY_MONTHS = 12
NO_ISSUED_CARRY = pl.DataFrame(
    schema={"group": pl.String, "month": pl.Date, "carried_out": pl.Int64}
)


def carries(tariff: Tariff, month: Month) -> bool:
    terms = tariff.on(month.last_day)
    tables = (terms.cashout, terms.ofo_cashout) if terms else ()
    return any(table.carrying for table in tables if table)


def first_months(
    books: pl.DataFrame, book: TariffBook, month: Month, issued_carry: pl.DataFrame
) -> dict[str, Month]:
    """For each tariff, the earliest month that some group's carry has to be worked out from."""
    issued = (
        issued_carry.filter(pl.col("month") < month.first_day)
        .group_by("group")
        .agg(after_issue=pl.max("month").dt.offset_by("1mo"))
    )
    starts = (
        books.join(issued, on="group", how="left")
        .group_by("tariff")
        .agg(pl.max_horizontal("opens", "after_issue").min())
    )
    found = {}
    for tariff, start in starts.sort("tariff").rows():
        first = month
        while first > Month.of(start) and carries(book.tariffs[tariff], first - 1):
            first -= 1
        found[tariff] = first
    return found
