"""A curtailment plan from a folder of files, with no database."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from balancing import units
from balancing.documents.output_folder import write_folder
from balancing.intake import read_folder
from balancing.rules.orders.plan import by_meter, plan, relief_of
from balancing.services.orders.loads import plan_cautions, plan_scope
from balancing.tariff.book import TariffBook
from balancing.words import counted, dth


@dataclass(frozen=True)
class Written:
    told: list[str]
    shortfall: int


def plan_folder(
    folder: Path,
    book: TariffBook,
    out: Path,
    *,
    tariffs: Sequence[str],
    zones: Sequence[str],
    gas_day: date,
    target: int,
    human_needs: bool,
) -> Written:
    """Write plan.csv. A meter that is not cut is listed with its whole load as its limit."""
    facts = read_folder(folder, book).facts
    scope = plan_scope(facts.curtailment_loads, facts.meters, book, gas_day, tariffs, zones)
    planned = plan(scope.loads, target, human_needs=human_needs)
    meters, relief = by_meter(planned).values(), relief_of(planned)
    rows = [
        (own.meter, units.plain(own.limit, units.THERMS), units.plain(own.relief, units.THERMS))
        for own in meters
    ]
    names = ["meter", "limit_therms", "relief_therms"]
    write_folder(out, {"plan.csv": pl.DataFrame(rows, names, orient="row")})
    cut = sum(own.relief > 0 for own in meters)
    summary = (
        f"The plan for gas day {gas_day} sheds {dth(relief)} by cutting {cut:,} of "
        f"{counted(len(meters), 'meter')}."
    )
    return Written([summary, *plan_cautions(planned, target), *scope.cautions], target - relief)
