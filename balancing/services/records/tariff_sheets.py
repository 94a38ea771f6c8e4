"""The tariffs, rates and plans in use, with each figure's source and whether it is filed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from balancing.errors import NotFound
from balancing.gasday import FOREVER
from balancing.services.core.access import STAFF, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.downloads import File
from balancing.tariff.balancing import Tariff
from balancing.tariff.figure import Figure, Section
from balancing.tariff.fixed_bill import Plan
from balancing.tariff.rate import Rate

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
