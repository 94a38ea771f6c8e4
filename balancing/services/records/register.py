"""The register of groups and meters. Lists and records are as of today."""

from dataclasses import dataclass, field, fields, replace
from datetime import date
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session

from balancing import units
from balancing.gasday import BEGINNING, FOREVER
from balancing.services.core.access import (
    ADMIN,
    ROLES,
    STAFF,
    SUPPLIER,
    Caller,
    group_days,
    meter_days,
    require,
    visible_group,
    visible_groups,
    visible_meter,
)
from balancing.services.core.cache import DependsOn, cached, whose
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Therms
from balancing.services.core.own_days import OwnDays
from balancing.services.core.paging import (
    FIRST_PAGE,
    Page,
    Paging,
    count,
    page,
    page_of,
)
from balancing.services.imports.fact_rows import record_rows
from balancing.services.parties.names import of_meter
from balancing.services.tasks.results import Finding
from balancing.store.facts import current, current_on, matching, pick_rows


@dataclass(frozen=True)
class Group:
    group: str
    supplier: str
    tariff: str
    external: bool = False
    effective: date | None = None  # the day from which this holds; none for from the beginning


@dataclass(frozen=True)
class Meter:
    meter: str
    customer: str
    rate: str
    meter_group: str | None = None
    amr: bool = False
    base_load: Therms | None = None
    first_day: date | None = None
    last_day: date | None = None
    fluctuating: bool = False
    tax_exempt: bool = False
    late_charge_exempt: bool = False
    effective: date | None = None


@dataclass(frozen=True)
class SavedGroup(Group):
    warnings: list[Finding] = field(default_factory=list)


@dataclass(frozen=True)
class SavedMeter(Meter):
    warnings: list[Finding] = field(default_factory=list)


def list_groups(
    ctx: Context,
    caller: Caller,
    paging: Paging = FIRST_PAGE,
    *,
    search: str | None = None,
    supplier: str | None = None,
) -> Page[Group]:
    """A supplier gets those that are, were or will be its own, the present ones first."""
    require(caller, SUPPLIER, *STAFF)
    text = (search or "").casefold()
    with ctx.db.read() as session:
        today = {row["group"]: row for row in visible_groups(session, caller, ctx.today())}
        others = [row for row in visible_groups(session, caller) if row["group"] not in today]
    found = [
        group
        for group in map(_group, (*today.values(), *others))
        if group.supplier == (supplier or group.supplier)
        and any(text in word.casefold() for word in (group.group, group.supplier, group.tariff))
    ]
    return page_of(found, paging)


def get_group(ctx: Context, caller: Caller, group: str) -> Group:
    require(caller, SUPPLIER, *STAFF)
    with ctx.db.read() as session:
        day = ctx.today() if caller.is_staff else None
        return _group(visible_group(session, caller, group, day))


def group_history(ctx: Context, caller: Caller, group: str) -> list[Group]:
    """Oldest first."""
    require(caller, *STAFF)
    with ctx.db.read() as session:
        visible_group(session, caller, group)
        return [_group(row) for row in matching(session, "groups", group=group)]


def save_group(
    ctx: Context, caller: Caller, group: Group, reason: str | None = None, *, dry_run: bool = False
) -> SavedGroup:
    """Add a row from its effective day, or correct the one of that day for all its days."""
    require(caller, ADMIN)
    saved = record_rows(ctx, caller, "groups", [_cells(vars(group))], reason, dry_run=dry_run)
    return SavedGroup(**vars(group), warnings=saved.warnings)


def list_meters(
    ctx: Context,
    caller: Caller,
    paging: Paging = FIRST_PAGE,
    *,
    search: str | None = None,
    group: str | None = None,
    customer: str | None = None,
    rate: str | None = None,
) -> Page[Meter]:
    """With `group`, and for a supplier, the meters that are, were or will be enrolled.

    A customer gets those that are, were or will be its own. Each gets a row of its own time.
    """
    require(caller, *ROLES)
    today, enrolled = ctx.today(), current("enrollments")
    rows = current("meters") if caller.customer else current_on("meters", today)
    equal = ((rows.c.customer, customer), (rows.c.rate, rate), (rows.c.customer, caller.customer))
    query = sa.select(rows.c.meter).where(
        of_meter(search, rows),
        *(column == value for column, value in equal if value),
    )
    query = query.distinct() if caller.customer else query
    with ctx.db.read() as session:
        if group:
            visible_group(session, caller, group)
        if group or not (caller.is_staff or caller.customer):
            own = group_days(session, caller).in_sql(*enrolled.c["group", "first_day", "last_day"])
            theirs = sa.select(enrolled.c.meter).where(own)
            query = query.where(
                rows.c.meter.in_(theirs.filter_by(group=group) if group else theirs)
            )
        name = ("meters", whose(caller), group, customer, rate)
        depends_on = DependsOn(("groups", "meters", "enrollments"), given=today)
        ids = page(
            session,
            query.order_by(rows.c.meter),
            paging,
            lambda row: str(row.meter),
            # Names are no facts, so the count of a search cannot be kept.
            None
            if search
            else lambda: cached(ctx, session, name, depends_on, lambda: count(session, query)),
        )
        return ids.with_items(_as_seen(session, caller, ids.items, today))


def get_meter(ctx: Context, caller: Caller, meter: str) -> Meter:
    with ctx.db.read() as session:
        visible_meter(session, caller, meter)
        return _as_seen(session, caller, [meter], ctx.today())[0]


def meter_history(ctx: Context, caller: Caller, meter: str) -> list[Meter]:
    """Oldest first."""
    require(caller, *STAFF)
    with ctx.db.read() as session:
        visible_meter(session, caller, meter)
        return [_meter(row) for row in matching(session, "meters", meter=meter)]


def save_meter(
    ctx: Context, caller: Caller, meter: Meter, reason: str | None = None, *, dry_run: bool = False
) -> SavedMeter:
    """Add a row from its effective day, or correct the one of that day for all its days."""
    require(caller, ADMIN)
    return record_meter(ctx, caller, meter, reason, dry_run=dry_run)


def record_meter(
    ctx: Context, caller: Caller, meter: Meter, reason: str | None, *, dry_run: bool
) -> SavedMeter:
    """`save_meter`, for whoever may enter the table's rows."""
    load = None if meter.base_load is None else units.plain(meter.base_load, units.THERMS)
    row = _cells(vars(meter) | {"base_load": load})
    saved = record_rows(ctx, caller, "meters", [row], reason, dry_run=dry_run)
    return SavedMeter(**vars(meter), warnings=saved.warnings)


def _as_seen(session: Session, caller: Caller, ids: list[str], today: date) -> list[Meter]:
    rows = matching(session, "meters", meter=ids)
    dated = {row["meter"] for row in rows if row["effective"] > BEGINNING}
    found = {name: _meter(row) for name, row in pick_rows(rows, "meter", today).items()}
    if dated and not caller.is_staff:
        own = meter_days(session, caller) if caller.customer else OwnDays(())
        for name in dated:
            seen = _meter(visible_meter(session, caller, name, today))
            # The row of a customer who has left does not itself say when.
            _, until = own.within(name, BEGINNING, FOREVER) or (BEGINNING, FOREVER)
            found[name] = replace(seen, last_day=until) if until < FOREVER else seen
    return [found[name] for name in ids]


def _cells(values: dict[str, Any]) -> dict[str, str | None]:
    words = {True: "yes", False: "no", None: None}
    return {name: words.get(value, str(value)) for name, value in values.items()}


def _values(row: dict[str, Any], kind: type[Group | Meter]) -> dict[str, Any]:
    effective = None if row["effective"] == BEGINNING else row["effective"]
    return {each.name: row[each.name] for each in fields(kind)} | {"effective": effective}


def _group(row: dict[str, Any]) -> Group:
    return Group(**_values(row, Group))


def _meter(row: dict[str, Any]) -> Meter:
    return Meter(**_values(row, Meter))
