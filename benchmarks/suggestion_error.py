"""How far the suggested nomination's expected use falls from what each group then used.

    python -m benchmarks.suggestion_error FOLDER [--tariffs DIR]

Each day is foretold as at its timely deadline, from the reads and weather of up to two days
before. The error is the sum of the absolute differences over the sum of the gas used. Beside it
stands "same as a week ago": the latest such weekday for which the group's usage was known. The last
column alone uses hindsight: the day's real degree days, as a perfect forecast would give them.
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
from balancing.intake import read_folder
from balancing.rules.core import spans
from balancing.rules.enrollment.defaults import group_status
from balancing.rules.forecast import suggestion
from balancing.rules.usage.daily import Usage
from balancing.tariff.book import TariffBook
from balancing.tariff.files import load_tariffs

KNOWN_AFTER = 2 * DAY
WEEK = 7 * DAY
LEAST_HISTORY = 14 * DAY


@dataclass(frozen=True)
class Trial:
    group: str
    is_spread: bool  # what the day used is partly a share of longer reads
    used: int
    week_ago: int
    suggested: int
    with_forecast: int


def trials(facts: Facts, book: TariffBook) -> Iterator[Trial]:
    usage = Usage.of(facts, book)
    if usage.reads.is_empty():
        return
    first_day, last_day = usage.reads.select(pl.min("first_day"), pl.max("last_day")).row(0)
    enrollments = usage.meter_index.numbered(group_status(facts, book, last_day).enrollments)
    real_hdd = dict(facts.weather.select("date", "hdd").rows())
    for day in days(first_day + LEAST_HISTORY, last_day):
        known = replace(usage, reads=usage.reads.filter(col("last_day") <= day - KNOWN_AFTER))
        seen = facts.weather.filter(col("date") <= day - KNOWN_AFTER)
        weather = suggestion.weather_through(seen, day)
        perfect = (
            suggestion.with_forecast(weather, day, real_hdd[day]) if day in real_hdd else weather
        )
        figures = [  # in the order of a trial's
            usage.by_day(day, day),
            _week_ago(known.by_day(day - 10 * WEEK, day), day),
            suggestion.expected_by_meter(known.reads, enrollments, weather, day, day),
            suggestion.expected_by_meter(known.reads, enrollments, perfect, day, day),
        ]
        for (group,), own in spans.clipped(enrollments, day, day).group_by("group"):
            its = [rows.filter(col("m").is_in(own["m"].implode())) for rows in figures]
            if all(rows["therms"].count() == own.height for rows in its):
                gas = [int(rows["therms"].sum()) for rows in its]
                yield Trial(str(group), its[0]["spread"].any(), *gas)


def _week_ago(by_day: pl.DataFrame, day: date) -> pl.DataFrame:
    alike = by_day.filter(col("gas_day").dt.weekday() == day.isoweekday())
    return alike.sort("gas_day").unique("m", keep="last")


def error(found: list[Trial], method: str) -> str:
    used = sum(trial.used for trial in found)
    missed = sum(abs(getattr(trial, method) - trial.used) for trial in found)
    return f"{missed / used:.1%}" if used else "–"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tariffs", type=Path)
    given = parser.parse_args()
    book = load_tariffs(given.tariffs)
    rows: dict[tuple[bool, bool, str], list[Trial]] = defaultdict(list)
    for trial in trials(read_folder(given.folder, book).facts, book):
        rows[trial.is_spread, False, trial.group].append(trial)
        rows[trial.is_spread, True, "All"].append(trial)
    print("| Group | Read | Days | Same as a week ago | Suggested | With a perfect forecast |")
    print("|---|---|---|---|---|---|")
    for (is_spread, _, group), found in sorted(rows.items()):
        errors = " | ".join(error(found, m) for m in ("week_ago", "suggested", "with_forecast"))
        print(f"| {group} | {'by cycle' if is_spread else 'daily'} | {len(found)} | {errors} |")


if __name__ == "__main__":
    main()
