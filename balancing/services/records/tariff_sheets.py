"""The tariffs, rates and plans in use, with each figure's source and whether it is filed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from balancing.errors import NotFound
from balancing.gasday import FOREVER, Month
from balancing.services.core.access import STAFF, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.downloads import File
from balancing.store.tariffs import ids_in_use
from balancing.tariff.balancing import Tariff
from balancing.tariff.charges import SupplyCharge
from balancing.tariff.figure import Figure, Section
from balancing.tariff.fixed_bill import Plan
from balancing.tariff.rate import Rate, RateTerms
from balancing.tariff.schedule import Version

TOML = "application/toml"
_KINDS = {Tariff: "balancing_tariff", Rate: "customer_rate", Plan: "fixed_bill_plan"}


@dataclass(frozen=True)
class SheetHead:
    id: str
    kind: str
    name: str
    note: str
    since: date
    filed: int  # figures, in the latest version
    assumed: int


@dataclass(frozen=True)
class SheetEntry:
    """A figure, or a setting, which has no status or source."""

    name: str
    value: str
    status: str | None
    source: str | None


@dataclass(frozen=True)
class Edition:
    first_day: date
    last_day: date | None
    season: str | None
    months: list[int]  # the season's
    entries: list[SheetEntry]


@dataclass(frozen=True)
class Sheet(SheetHead):
    day_starts: str | None  # with its zone; a plan follows the meter's rate
    editions: list[Edition]  # the latest version first


@dataclass(frozen=True)
class GasCost:
    rate: str
    description: str
    name: str  # of the figure
    season: str | None  # to enter it in, if a season has a price of its own
    value: str | None  # dollars a therm; none if it is given by the month, and not yet for this one
    status: str | None
    source: str | None


def list_sheets(ctx: Context, caller: Caller) -> list[SheetHead]:
    require(caller, *STAFF)
    return [_head(schedule) for schedule in ctx.book.schedules.values()]


def get_sheet(ctx: Context, caller: Caller, tariff: str) -> Sheet:
    schedule, starts = _schedule(ctx, caller, tariff), None
    if not isinstance(schedule, Plan):
        starts = f"{schedule.clock.starts:%H:%M} {schedule.clock.zone}"
    return Sheet(**vars(_head(schedule)), day_starts=starts, editions=list(_editions(schedule)))


def sheet_file(ctx: Context, caller: Caller, tariff: str) -> File:
    _schedule(ctx, caller, tariff)
    text = ctx.book.texts[ctx.book.files[tariff]]
    return File(f"{re.sub(r'[^A-Za-z0-9_-]+', '-', tariff)}.toml", TOML, text.encode())


def gas_costs(ctx: Context, caller: Caller, month: Month) -> list[GasCost]:
    """The price of each supply charge of the rates that meters are on, as a month begins."""
    require(caller, *STAFF)
    with ctx.db.read() as session:
        used = {id_ for kind, id_ in ids_in_use(session) if kind == "rate"}
    return [
        cost
        for rate in ctx.book.rates.values()
        for version in rate.versions
        if rate.id in used and version.effective <= month.first_day <= version.until
        for cost in _gas_costs(rate.id, version, month)
    ]


def _gas_costs(rate: str, version: Version[RateTerms], month: Month) -> Iterator[GasCost]:
    terms, usual = version.in_month(month), dict(version.terms.figures())
    season = next((name for name, (_, its) in version.seasons.items() if its is terms), None)
    for code, charge in terms.charges.items():
        if isinstance(charge, SupplyCharge):
            name = f"charges.{code}." + (f"monthly.{month}" if charge.monthly else "rate")
            figure = charge.monthly.get(str(month), charge.rate)
            told = (str(figure), figure.status, figure.source) if figure else (None, None, None)
            its_own = season if figure != usual.get(name) else None
            yield GasCost(rate, charge.description, name, its_own, *told)


def _schedule(ctx: Context, caller: Caller, tariff: str) -> Tariff | Rate | Plan:
    require(caller, *STAFF)
    if tariff not in ctx.book.schedules:
        raise NotFound(f"There is no tariff, rate or plan {tariff}.")
    return ctx.book.schedules[tariff]


def _head(schedule: Tariff | Rate | Plan) -> SheetHead:
    marks = [figure.status for _, figure in schedule.versions[-1].terms.figures()]
    return SheetHead(
        *(schedule.id, _KINDS[type(schedule)], schedule.name, schedule.note),
        since=schedule.versions[0].effective,
        filed=marks.count("filed"),
        assumed=marks.count("assumed"),
    )


def _editions(schedule: Tariff | Rate | Plan) -> Iterator[Edition]:
    for version in schedule.versions[::-1]:
        days = version.effective, version.until if version.until < FOREVER else None
        yield Edition(*days, None, [], _entries(version.terms))
        for season, (months, terms) in version.seasons.items():
            yield Edition(*days, season, list(months), _entries(terms))


def _entries(terms: Section) -> list[SheetEntry]:
    return [
        SheetEntry(name, str(value), value.status, value.source)
        if isinstance(value, Figure)
        else SheetEntry(name, str(value), None, None)
        for name, value in terms.entries()
    ]
