"""Suppliers and customers. One that a group or meter names is known, with or without a record."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import NotFound, Refused
from balancing.facts.history import NAMED_IN
from balancing.services.core.access import (
    ADMIN,
    CUSTOMER,
    SETTLEMENT,
    STAFF,
    SUPPLIER,
    Caller,
    require,
    require_customer,
    require_supplier,
)
from balancing.services.core.audit import audit
from balancing.services.core.cache import DependsOn, cached
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, containing, count, page
from balancing.services.parties.account_numbers import DETAILS, account_key
from balancing.services.parties.details import BILLING_FIELDS, checked, save_details
from balancing.store.database import lock
from balancing.store.facts import current
from balancing.store.tables import table_of
from balancing.store.tables.parties import Customer, Supplier

_RECORDS = {"supplier": table_of(Supplier), "customer": table_of(Customer)}


@dataclass(frozen=True)
class SupplierRecord:
    supplier: str
    name: str | None
    approved: bool
    account_number: str | None = None
    mailing_address: str | None = None
    paper: bool = False


@dataclass(frozen=True)
class CustomerRecord:
    customer: str
    name: str | None
    customer_class: str | None
    delinquent: bool
    account_number: str | None = None
    mailing_address: str | None = None
    paper: bool = False


def list_suppliers(
    ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE, *, search: str | None = None
) -> Page[SupplierRecord]:
    """Staff see all, a supplier itself, and a customer the list of approved suppliers."""
    own = (caller.supplier or "") if caller.role == SUPPLIER else None
    query = _known("supplier", search, own, by_number=caller.role != CUSTOMER)
    if caller.role == CUSTOMER:
        query = query.where(table_of(Supplier).c.approved)
    with ctx.db.read() as session:
        return page(session, query, paging, _listed if caller.role == CUSTOMER else _supplier)


def list_customers(
    ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE, *, search: str | None = None
) -> Page[CustomerRecord]:
    require(caller, CUSTOMER, *STAFF)
    with ctx.db.read() as session:
        if not caller.is_staff:
            own = _known("customer", search, caller.customer or "")
            return page(session, own, paging, _customer)
        query = _known("customer", search, None, paging.offset + paging.limit)
        return page(session, query, paging, _customer, lambda: _customers(ctx, session, search))


def _customers(ctx: Context, session: Session, search: str | None) -> int:
    """How many there are. Those that meters name are slow to count, and seldom change."""
    recorded, named = _ids("customer", search)
    with_meters = cached(
        ctx, session, ("customers", search), DependsOn(("meters",)), lambda: count(session, named)
    )
    its_meter = named.where(named.selected_columns.party == recorded.selected_columns.party)
    return with_meters + count(session, recorded.where(~its_meter.exists()))


def get_supplier(ctx: Context, caller: Caller, supplier: str) -> SupplierRecord:
    require_supplier(caller, supplier)
    with ctx.db.read() as session:
        return _supplier(known_party(session, "supplier", supplier))


def get_customer(ctx: Context, caller: Caller, customer: str) -> CustomerRecord:
    require_customer(caller, customer)
    with ctx.db.read() as session:
        return _customer(known_party(session, "customer", customer))


def save_supplier(
    ctx: Context, caller: Caller, record: SupplierRecord, keep: Collection[str] = ()
) -> SupplierRecord:
    """Add the record or replace it, but for the fields to `keep`. Credit terms are kept apart."""
    require(caller, ADMIN)
    return _supplier(_save(ctx, caller, "supplier", vars(record), keep))


def save_customer(
    ctx: Context, caller: Caller, record: CustomerRecord, keep: Collection[str] = ()
) -> CustomerRecord:
    require(caller, SETTLEMENT)
    return _customer(_save(ctx, caller, "customer", vars(record), keep))


def known_party(session: Session, holder: str, party: str) -> Any:
    """Its id and its record's columns, which are empty if it has none. Raises NotFound."""
    row = session.connection().execute(_known(holder, None, party)).first()
    if row is None:
        raise NotFound(f"There is no {holder} {party}.")
    return row


def _save(
    ctx: Context, caller: Caller, holder: str, given: dict[str, Any], keep: Collection[str]
) -> Any:
    party = given[holder]
    if not party.strip():
        raise Refused("no_id", f"A {holder} needs an id.")
    values = {name: checked(name, value) for name, value in given.items() if name not in keep}
    with ctx.db.write() as session:
        lock(session, f"{holder}:{party}")
        save_details(session, {(holder, party): values})
        audit(session, caller, ctx.now(), f"{holder}.save", party, **values)
        return known_party(session, holder, party)


def _ids(
    holder: str, search: str | None, by_number: bool = True
) -> tuple[sa.Select[Any], sa.Select[Any]]:
    """Each `party` that has a record, and each that a group or meter names."""
    records, table = _RECORDS[holder], NAMED_IN[holder]
    recorded, named = records.c[holder], current(table).c[holder]
    found = containing(search, recorded, records.c.name)
    if by_number and (key := account_key(search or "")):
        numbered = sa.select(DETAILS.c.party).filter_by(holder=holder, account_key=key)
        found |= recorded.in_(numbered)
    return (
        sa.select(recorded.label("party")).where(found),
        sa.select(named.label("party")).where(containing(search, named)).distinct(),
    )


def _known(
    holder: str,
    search: str | None,
    only: str | None,
    most: int | None = None,
    by_number: bool = True,
) -> sa.Select[Any]:
    """In order. With `most`, only so many of the first are right, and an index finds them."""
    records, sides = _RECORDS[holder], []
    for side in _ids(holder, search, by_number):
        party = side.selected_columns.party
        chosen = side.where(sa.true() if only is None else party == only)
        sides.append(sa.select(chosen.order_by(party).limit(most).subquery()))
    ids = sa.union(*sides).subquery()
    return (
        sa.select(ids.c.party, records, *(DETAILS.c[name] for name in BILLING_FIELDS))
        .outerjoin_from(ids, records, records.c[holder] == ids.c.party)
        .outerjoin(DETAILS, (DETAILS.c.holder == holder) & (DETAILS.c.party == ids.c.party))
        .order_by(ids.c.party)
    )


def _billing(row: Any) -> tuple[str | None, str | None, bool]:
    return row.account_number, row.mailing_address, bool(row.paper)


def _listed(row: Any) -> SupplierRecord:
    """What a customer may know of a supplier."""
    return SupplierRecord(row.party, row.name, bool(row.approved))


def _supplier(row: Any) -> SupplierRecord:
    return SupplierRecord(row.party, row.name, bool(row.approved), *_billing(row))


def _customer(row: Any) -> CustomerRecord:
    return CustomerRecord(
        row.party, row.name, row.customer_class, bool(row.delinquent), *_billing(row)
    )
