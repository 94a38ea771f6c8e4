"""The register of groups and meters."""

from dataclasses import dataclass, fields
from datetime import date
from typing import Any

import sqlalchemy as sa

from balancing import units
from balancing.services.core.access import (
    ADMIN,
    ROLES,
    STAFF,
    SUPPLIER,
    Caller,
    require,
    visible_group,
    visible_groups,
    visible_meter,
)
from balancing.services.core.cache import DependsOn, cached, whose
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Therms
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, containing, count, page
from balancing.services.imports.fact_rows import record_rows
from balancing.store.facts import current


@dataclass(frozen=True)
class Group:
    group: str
    supplier: str
    tariff: str
    external: bool = False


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


def list_groups(
    ctx: Context,
    caller: Caller,
    paging: Paging = FIRST_PAGE,
    *,
    search: str | None = None,
    supplier: str | None = None,
) -> Page[Group]:
    require(caller, SUPPLIER, *STAFF)
    rows = current("groups")
    query = sa.select(rows).where(containing(search, *rows.c["group", "supplier", "tariff"]))
    if supplier:
        query = query.where(rows.c.supplier == supplier)
    if not caller.is_staff:
        query = query.where(rows.c.supplier == caller.supplier)
    with ctx.db.read() as session:
        return page(session, query.order_by(rows.c.group), paging, lambda r: _group(r._mapping))


def get_group(ctx: Context, caller: Caller, group: str) -> Group:
    require(caller, SUPPLIER, *STAFF)
    with ctx.db.read() as session:
        return _group(visible_group(session, caller, group))


def save_group(ctx: Context, caller: Caller, group: Group, reason: str | None = None) -> Group:
    """Add or correct it. A correction holds for all its days, past ones too."""
    require(caller, ADMIN)
    record_rows(ctx, caller, "groups", [_cells(vars(group))], reason)
    return group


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
    """With `group`, and for a supplier, the meters that are, were or will be enrolled."""
    require(caller, *ROLES)
    rows, enrolled = current("meters"), current("enrollments")
    query = sa.select(rows).where(containing(search, rows.c.meter, rows.c.customer))
    equal = ((rows.c.customer, customer), (rows.c.rate, rate), (rows.c.customer, caller.customer))
    query = query.where(*(column == value for column, value in equal if value))
    with ctx.db.read() as session:
        if group or not (caller.is_staff or caller.customer):
            pools = (
                [visible_group(session, caller, group)]
                if group
                else visible_groups(session, caller)
            )
            theirs = enrolled.c.group.in_([pool["group"] for pool in pools])
            query = query.where(rows.c.meter.in_(sa.select(enrolled.c.meter).where(theirs)))
        name = ("meters", whose(caller), search, group, customer, rate)
        depends_on = DependsOn(("groups", "meters", "enrollments"))
        return page(
            session,
            query.order_by(rows.c.meter),
            paging,
            lambda row: _meter(row._mapping),
            lambda: cached(ctx, session, name, depends_on, lambda: count(session, query)),
        )


def get_meter(ctx: Context, caller: Caller, meter: str) -> Meter:
    with ctx.db.read() as session:
        return _meter(visible_meter(session, caller, meter))


def save_meter(ctx: Context, caller: Caller, meter: Meter, reason: str | None = None) -> Meter:
    """Add or correct it. A correction holds for all its days, past ones too."""
    require(caller, ADMIN)
    load = None if meter.base_load is None else units.plain(meter.base_load, units.THERMS)
    record_rows(ctx, caller, "meters", [_cells(vars(meter) | {"base_load": load})], reason)
    return meter


def _cells(values: dict[str, Any]) -> dict[str, str | None]:
    words = {True: "yes", False: "no", None: None}
    return {name: words.get(value, str(value)) for name, value in values.items()}


def _group(row: Any) -> Group:
    return Group(*(row[field.name] for field in fields(Group)))


def _meter(row: Any) -> Meter:
    return Meter(*(row[field.name] for field in fields(Meter)))
