"""Forecasting use from a folder of files, with no database."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import polars as pl
from polars import col

from balancing import units
from balancing.documents.output_folder import write_folder
from balancing.errors import Refused
from balancing.gasday import DAY
from balancing.intake import read_folder
from balancing.rules.enrollment.defaults import group_status
from balancing.rules.forecast.group_use import Forecast, forecast
from balancing.rules.forecast.history import history_of
from balancing.tariff.book import TariffBook
from balancing.words import counted

_COLUMNS = {"expected_dth": "therms", "low_dth": "low", "high_dth": "high"}


def forecast_folder(
    folder: Path, book: TariffBook, first_day: date, days: int, out: Path
) -> list[str]:
    """Write forecast.csv, and give the sentences that sum it up and say what it lacks."""
    facts, last_day = read_folder(folder, book).facts, first_day + (days - 1) * DAY
    # Days after the last nomination on file are not failure days: the files just end there.
    nominated = facts.nominations.select(pl.max("gas_day")).item() or first_day
    enrollments = group_status(facts, book, min(nominated, first_day - DAY)).enrollments
    found = forecast(history_of(facts, book, enrollments, first_day), first_day, last_day)
    if found.groups.is_empty():
        raise Refused("no_meters", f"No group has a meter enrolled from {first_day} to {last_day}.")
    rows = found.groups.drop_nulls("therms")
    if rows.is_empty():
        raise Refused("no_history", f"No enrolled meter has a read that ends before {first_day}.")
    gas = (units.as_text(col(own), units.DTH).alias(name) for name, own in _COLUMNS.items())
    write_folder(out, {"forecast.csv": rows.select("group", "gas_day", *gas)})
    groups = counted(rows["group"].n_unique(), "group")
    summary = f"Forecast {groups} from {first_day} to {last_day}."
    return [summary, *_cautions(found)]


def _cautions(found: Forecast) -> Iterator[str]:
    assumed = found.weather.filter("assumed")["date"]
    if found.weather.is_empty():
        yield "No recent weather is on file, so the forecast does not follow the weather."
    elif len(assumed):
        yield (
            f"The weather is missing for {len(assumed)} of these days, the first being "
            f"{assumed[0]}. Recent weather stands in for it, and the band is wider."
        )
    lacking = found.groups.filter(col("unknown") > 0).unique("group", keep="first").sort("group")
    for row in lacking.iter_rows(named=True):
        if row["therms"] is None:
            yield f"{row['group']} is left out on {row['gas_day']}: no meter has a read to go by."
        else:
            yield (
                f"{row['group']} leaves out {row['unknown']:,} of its {row['meters']:,} meters on "
                f"{row['gas_day']}, for lack of a read to go by."
            )
