"""Whom an order is for: from the tariffs, groups, meters and zones chosen, to its rows."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl
from sqlmodel import Session

from balancing.errors import Refused
from balancing.facts.history import as_of
from balancing.gasday import FOREVER
from balancing.rules.orders.plan import in_zones, meters_on
from balancing.services.core.access import STAFF, Caller, require
from balancing.services.core.cache import DependsOn, cached
from balancing.services.core.context import Context
from balancing.services.orders.loads import known_tariff
from balancing.store.facts import load_table
from balancing.tariff.book import TariffBook
from balancing.words import listing

_METERS_LISTED = 900


@dataclass(frozen=True, kw_only=True)
class Scope:
    """Everyone who is named. A `tariff` beside a `group` or a `meter` only checks theirs."""

    tariff: str | None = None
    group: str | None = None
    meter: str | None = None
    tariffs: Sequence[str] = ()
    groups: Sequence[str] = ()
    meters: Sequence[str] = ()
    zones: Sequence[str] = ()  # their meters or, for an OFO, the groups that those are in


@dataclass(frozen=True)
class Target:
    """Whom one row of `orders` is for."""

    tariff: str
    group: str | None = None
    meter: str | None = None
    zone: str | None = None


@dataclass(frozen=True)
class Choices:
    """Each id with what a person knows it by."""

    tariffs: dict[str, str]
    groups: dict[str, str]
    zones: dict[str, int]  # with the count of meters
    meters: dict[str, str]
    unlisted_meters: int


def choices(ctx: Context, caller: Caller) -> Choices:
    """What can be named in an order today. Of many meters, those with the largest loads."""
    require(caller, *STAFF)
    day = ctx.today()
    with ctx.db.read() as session:
        depends_on = DependsOn(("groups", "meters", "curtailment_loads"), given=day)
        return cached(ctx, session, "choices", depends_on, lambda: _choices(ctx, session, day))


def _choices(ctx: Context, session: Session, day: date) -> Choices:
    groups = as_of(load_table(session, "groups"), day).filter(~pl.col("external"))
    meters = meters_on(load_table(session, "meters"), ctx.book, day).drop_nulls("tariff")
    loads = load_table(session, "curtailment_loads")
    in_use = {*groups["tariff"], *meters["tariff"]}
    sizes = loads.group_by("meter").agg(pl.sum("therms"), pl.max("zone"))
    meters = meters.join(sizes, on="meter", how="left")
    listed = meters.sort("therms", "meter", descending=[True, False], nulls_last=True)
    listed = listed.head(_METERS_LISTED).sort("meter")
    return Choices(
        {name: t.name for name, t in ctx.book.tariffs.items() if name in in_use or not in_use},
        dict(groups.sort("group").select("group", "supplier").rows()),
        dict(meters.drop_nulls("zone").group_by("zone").len().sort("zone").rows()),
        dict(listed.select("meter", "customer").rows()),
        meters.height - listed.height,
    )


def targets(
    session: Session, book: TariffBook, scope: Scope, day: date, *, is_ofo: bool
) -> tuple[list[Target], list[str]]:
    """With cautions. Nobody is named beside a whole tariff that covers them."""
    groups = _group_tariffs(session, {*scope.groups, *filter(None, [scope.group])})
    meters = _meter_tariffs(session, book, {*scope.meters, *filter(None, [scope.meter])}, day)
    zoned, cautions = _of_zones(session, book, scope.zones, day, is_ofo)
    named = [
        *_single(book, scope, groups, meters),
        *(Target(known_tariff(book, name).id) for name in scope.tariffs),
        *(Target(groups[name], group=name) for name in scope.groups),
        *(Target(meters[name], meter=name) for name in scope.meters),
        *zoned,
    ]
    if not named:
        raise Refused(
            "no_tariff", "Name a tariff, a group, a zone or a meter that the order is for."
        )
    everyone = {each.tariff for each in named if not (each.group or each.meter)}
    found: dict[tuple[str, str | None, str | None], Target] = {}
    for each in named:
        if each.tariff not in everyone or not (each.group or each.meter):
            found.setdefault((each.tariff, each.group, each.meter), each)
    return list(found.values()), cautions


def _single(
    book: TariffBook, scope: Scope, groups: dict[str, str], meters: dict[str, str]
) -> list[Target]:
    named = {"The order": known_tariff(book, scope.tariff).id} if scope.tariff else {}
    named |= {f"group {scope.group}": groups[scope.group]} if scope.group else {}
    named |= {f"meter {scope.meter}": meters[scope.meter]} if scope.meter else {}
    if len(set(named.values())) > 1:
        each = " but ".join(f"{what} is on tariff {tariff}" for what, tariff in named.items())
        raise Refused("tariffs_differ", f"{each[0].upper()}{each[1:]}.")
    return [Target(tariff, scope.group, scope.meter) for tariff in set(named.values())]


def _group_tariffs(session: Session, names: Collection[str]) -> dict[str, str]:
    rows = load_table(session, "groups", where={"group": names})
    found = dict(rows.select("group", "tariff").rows())
    if unknown := set(names) - set(found):
        raise Refused("unknown_group", f"There is no group {min(unknown)}.")
    return found


def _meter_tariffs(
    session: Session, book: TariffBook, names: Collection[str], day: date
) -> dict[str, str]:
    rows = as_of(load_table(session, "meters", where={"meter": names}), day)
    if unknown := set(names) - set(rows["meter"]):
        raise Refused("unknown_meter", f"There is no meter {min(unknown)}.")
    found = {}
    for meter, rate in rows.select("meter", "rate").rows():
        if not (tariff := book.rates[rate].tariff):
            message = f"Meter {meter} is on rate {rate}, which has no tariff that allows orders."
            raise Refused("no_tariff", message)
        found[meter] = tariff
    return found


def _of_zones(
    session: Session, book: TariffBook, zones: Sequence[str], day: date, is_ofo: bool
) -> tuple[list[Target], list[str]]:
    found: list[Target] = []
    cautions: list[str] = []
    for zone in dict.fromkeys(zones):
        ids = {"meter": in_zones(load_table(session, "curtailment_loads"), [zone])}
        meters = meters_on(load_table(session, "meters", where=ids), book, day).sort("meter")
        if is_ofo:
            enrolled = load_table(session, "enrollments", where=ids).filter(
                pl.lit(day).is_between("first_day", pl.col("last_day").fill_null(FOREVER))
            )
            groups = _group_tariffs(session, set(enrolled.join(meters, on="meter")["group"]))
            own = [Target(groups[name], group=name, zone=zone) for name in sorted(groups)]
        else:
            rows = meters.select("meter", "tariff").rows()
            own = [Target(tariff, meter=meter, zone=zone) for meter, tariff in rows if tariff]
            if exempt := [meter for meter, tariff in rows if not tariff]:
                cautions.append(
                    f"In zone {zone} it leaves out {listing(exempt, 5)}, whose rate has no "
                    "tariff that allows orders."
                )
        if not own:
            what = "in a group" if is_ofo else "in service on a tariff"
            raise Refused("empty_zone", f"No meter of zone {zone} is {what} on {day}.")
        found += own
    return found, cautions
