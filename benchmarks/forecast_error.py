"""How far the forecast falls from what each group then used.

    python -m benchmarks.forecast_error FOLDER [--tariffs DIR] [--since DAY] [--lead N]
    python -m benchmarks.forecast_error SERIES.csv [--since DAY] [--lead N]

A folder has Citygate's input files. A series has a region's date, demand and temp_c, and is taken
for one meter. Each day is forecast afresh from the reads that ended two days before it (`--lead`),
once with the true weather and once with none after those reads. The error is the sum of the
absolute differences over the sum of the gas used. "A week ago" is the latest such weekday whose use
was known.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import polars as pl
from polars import col

from balancing.facts import Facts
from balancing.gasday import DAY, days
from balancing.intake import read_files, read_folder
from balancing.rules.core import spans
from balancing.rules.enrollment.defaults import group_status
from balancing.rules.forecast.group_use import forecast
from balancing.rules.forecast.history import history_of
from balancing.rules.usage.daily import Usage
from balancing.tariff.book import TariffBook
from balancing.tariff.files import load_tariffs

WEEK = 7 * DAY
LEAST_HISTORY = 14 * DAY


@dataclass(frozen=True)
class Trial:
    group: str
    is_spread: bool  # what the day used is partly a share of longer reads
    used: int
    week_ago: int
    no_weather: int
    expected: int
    low: int
    high: int


def series_facts(path: Path, book: TariffBook) -> Facts:
    rate = next(rate for rate in book.rates.values() if rate.period == "reads" and rate.tariff)
    rows = pl.read_csv(path).drop_nulls()
    fahrenheit = col("temp_c") * 1.8 + 32
    files = {
        "groups": pl.select(group=pl.lit("G"), supplier=pl.lit("S"), tariff=pl.lit(rate.tariff)),
        "meters": pl.DataFrame({"meter": "M", "customer": "C", "rate": rate.id, "amr": "yes"}),
        "enrollments": pl.DataFrame({"meter": "M", "group": "G", "first_day": rows["date"].min()}),
        "weather": rows.select("date", hdd=(65 - fahrenheit).clip(0).round(2)),
        "reads": rows.select(
            meter=pl.lit("M"),
            first_day="date",
            last_day="date",
            quantity=col("demand").round(3),
            unit=pl.lit("dth"),
        ),
    }
    sources = [(f"{name}.csv", frame.write_csv().encode()) for name, frame in files.items()]
    return read_files(sources, book).facts


def trials(
    facts: Facts, book: TariffBook, since: date = date.min, lead: int = 2
) -> Iterator[Trial]:
    usage = Usage.of(facts, book)
    if usage.reads.is_empty():
        return
    first_day, last_day = usage.reads.select(pl.min("first_day"), pl.max("last_day")).row(0)
    enrollments = group_status(facts, book, last_day).enrollments
    history = history_of(facts, book, enrollments, last_day)
    for day in days(max(since, first_day + LEAST_HISTORY), last_day):
        known = replace(usage, reads=usage.reads.filter(col("last_day") <= day - lead * DAY))
        blind = replace(known, weather=facts.weather.filter(col("date") <= day - lead * DAY))
        forecasts = [forecast(replace(history, usage=one), day, day) for one in (blind, known)]
        figures = [usage.by_day(day, day), _week_ago(known.by_day(day - 10 * WEEK, day), day)]
        for (group,), own in spans.clipped(history.enrollments, day, day).group_by("group"):
            its = [rows.filter(col("m").is_in(own["m"].implode())) for rows in figures]
            without, told = (f.groups.filter(group=group).row(0, named=True) for f in forecasts)
            if all(rows.height == own.height for rows in its) and not told["unknown"]:
                used, week_ago = (int(rows["therms"].sum()) for rows in its)
                gas = (without["therms"], told["therms"], told["low"], told["high"])
                yield Trial(str(group), its[0]["spread"].any(), used, week_ago, *gas)


def _week_ago(by_day: pl.DataFrame, day: date) -> pl.DataFrame:
    alike = by_day.filter(col("gas_day").dt.weekday() == day.isoweekday())
    return alike.sort("gas_day").unique("m", keep="last")


def error(found: list[Trial], method: str) -> str:
    used = sum(trial.used for trial in found)
    missed = sum(abs(getattr(trial, method) - trial.used) for trial in found)
    return f"{missed / used:.1%}" if used else "–"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    parser.add_argument("--tariffs", type=Path)
    parser.add_argument("--since", type=date.fromisoformat, default=date.min)
    parser.add_argument("--lead", type=int, default=2)
    given = parser.parse_args()
    book = load_tariffs(given.tariffs)
    is_series = given.path.suffix == ".csv"
    facts = series_facts(given.path, book) if is_series else read_folder(given.path, book).facts
    rows: dict[tuple[bool, bool, str], list[Trial]] = defaultdict(list)
    for trial in trials(facts, book, given.since, given.lead):
        rows[trial.is_spread, False, trial.group].append(trial)
        rows[trial.is_spread, True, "All"].append(trial)
    print("| Group | Read | Days | A week ago | No weather ahead | True weather | In the band |")
    print("|---|---|---|---|---|---|---|")
    for (is_spread, _, group), found in sorted(rows.items()):
        errors = " | ".join(error(found, m) for m in ("week_ago", "no_weather", "expected"))
        held = sum(trial.low <= trial.used <= trial.high for trial in found) / len(found)
        read = "by cycle" if is_spread else "daily"
        print(f"| {group} | {read} | {len(found)} | {errors} | {held:.0%} |")


if __name__ == "__main__":
    main()
