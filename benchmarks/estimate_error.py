"""How far estimates fall from real reads that are hidden from them.

    python -m benchmarks.estimate_error FOLDER

Each trial hides some of a meter's reads and estimates their days. The error is the sum of the
absolute differences over the sum of the hidden gas, by read and by trial; bias keeps the signs.
Beside it stands the plain average of the meter's remaining reads.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import polars as pl
from polars import col

from balancing import units
from balancing.gasday import day_count
from balancing.intake import read_folder
from balancing.rules.forecast.estimate import estimate_days
from balancing.rules.usage.daily import to_therms
from balancing.tariff.files import load_tariffs

LEAST_HISTORY_DAYS = 21
Trial = tuple[pl.DataFrame, pl.DataFrame]  # the reads that are shown, and those that are hidden


def trials(reads: pl.DataFrame, hidden: int, *, later_reads: bool) -> Iterator[Trial]:
    """Every run of so many reads of a meter that has enough history before it."""
    for own in reads.sort("m", "first_day").partition_by("m"):
        for start in range(1, own.height - hidden + 1):
            if own.head(start).select(day_count().sum()).item() >= LEAST_HISTORY_DAYS:
                after = own.slice(start + hidden, None if later_reads else 0)
                yield own.head(start).vstack(after), own.slice(start, hidden)


def errors(runs: list[Trial], weather: pl.DataFrame) -> list[str]:
    """Each trial is estimated as a meter of its own."""
    shown, hidden = (
        pl.concat(run[side].with_columns(m=pl.lit(n, pl.UInt32)) for n, run in enumerate(runs))
        for side in (0, 1)
    )
    days = hidden.with_columns(gas_day=pl.date_ranges("first_day", "last_day")).explode("gas_day")
    average = shown.group_by("m").agg(
        average=units.share(col("therms").sum(), 1, day_count().sum())
    )
    by_read = (
        days.join(
            estimate_days(shown, days, weather).rename({"therms": "estimate"}), on=["m", "gas_day"]
        )
        .join(average, on="m")
        .group_by("m", "first_day")
        .agg(col("therms").first(), col("estimate", "average").sum())
    )
    by_trial = by_read.group_by("m").agg(col("therms", "estimate", "average").sum())
    figures = [
        (by_read, (col("estimate") - col("therms")).abs()),
        (by_trial, (col("estimate") - col("therms")).abs()),
        (by_trial, col("estimate") - col("therms")),
        (by_read, (col("average") - col("therms")).abs()),
    ]
    return [f"{rows.select(miss.sum() / col('therms').sum()).item():.1%}" for rows, miss in figures]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    facts = read_folder(parser.parse_args().folder, load_tariffs()).facts
    reads = facts.reads.select(
        "first_day",
        "last_day",
        m=col("meter").to_physical().cast(pl.UInt32),
        therms=to_therms(facts.reads),
    )
    daily, cycle = reads.filter(day_count() == 1), reads.filter(day_count() > 1)
    print("| Hidden | Meters | Trials | Error by read | By trial | Bias | Plain average, by read |")
    print("|---|---|---|---|---|---|---|")
    for label, runs in {
        "One day, between reads": trials(daily, 1, later_reads=True),
        "The last day": trials(daily, 1, later_reads=False),
        "The last 7 days": trials(daily, 7, later_reads=False),
        "The last 21 days": trials(daily, 21, later_reads=False),
        "The last cycle read": trials(cycle, 1, later_reads=False),
    }.items():
        if found := list(runs):
            meters = len({hidden["m"][0] for _, hidden in found})
            figures = " | ".join(errors(found, facts.weather))
            print(f"| {label} | {meters} | {len(found)} | {figures} |")


if __name__ == "__main__":
    main()
