"""Which days and months the books know about (rule 6)."""

from datetime import date

import polars as pl

from balancing.facts import Facts
from balancing.gasday import FOREVER, Month
from balancing.tariff.book import TariffBook


def go_live_day(facts: Facts) -> date:
    """From this day on, a nomination that is not in the books was not made."""
    day: date | None = facts.go_live.select(pl.min("go_live_day")).item()
    return day or FOREVER


def months_off_record(
    facts: Facts, book: TariffBook, since: date | None, last: Month
) -> list[Month]:
    """Those from the books' opening in which nobody nominated and Citygate was not live."""
    if since is None or not book.rules.absence_is_unknown:
        return []
    nominated = set(facts.nominations["gas_day"].unique().dt.month_start())
    live = go_live_day(facts)
    return [
        month
        for month in Month.of(since).through(last)
        if month.first_day not in nominated and month.last_day < live
    ]
