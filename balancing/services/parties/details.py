"""Changing what the directory says of parties and sites: one from a form, or a file's worth."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session, SQLModel

from balancing.errors import Refused
from balancing.services.parties.account_numbers import Party, account_key, checked_number, clashes
from balancing.services.parties.addresses import mailing_address, service_address
from balancing.store.database import lock
from balancing.store.frames import insert_frame
from balancing.store.queries import in_steps
from balancing.store.tables import table_of
from balancing.store.tables.parties import BillingDetails, Customer, Site, Supplier

Values = dict[str, Any]
BILLING_FIELDS = ("account_number", "mailing_address", "paper")
_RECORDS: dict[str, type[SQLModel]] = {"supplier": Supplier, "customer": Customer, "meter": Site}
_CHECKS: dict[str, Callable[[str], str | None]] = {
    "account_number": checked_number,
    "mailing_address": mailing_address,
    "service_address": service_address,
}


@dataclass
class Saved:
    new: set[Party] = field(default_factory=set)
    changed: set[Party] = field(default_factory=set)


def numbers_in(changes: Mapping[Party, Values]) -> dict[Party, str | None]:
    return {who: new["account_number"] for who, new in changes.items() if "account_number" in new}


def checked(name: str, value: Any) -> Any:
    """As it is stored. Raises Refused, with the field's name as its reason."""
    return _CHECKS[name](value) if name in _CHECKS and value is not None else value


def save_details(session: Session, changes: Mapping[Party, Values]) -> Saved:
    """Set the `checked` values given, and leave the rest. A site's holder is `meter`."""
    lock(session, "directory")
    for cause in clashes(session, numbers_in(changes)).values():
        raise Refused("account_number", cause)
    saved, billing = Saved(), []
    for holder, model in _RECORDS.items():
        given = {party: values for (kind, party), values in changes.items() if kind == holder}
        own = {party: _only(values, model) for party, values in given.items()}
        new, changed = _merged(session, model, {}, holder, own)
        table = table_of(model)
        insert_rows(session, table, new)
        _update(session, table, holder, [(row[holder], own[row[holder]]) for row in changed])
        saved.new |= {(holder, row[holder]) for row in new}
        saved.changed |= {(holder, row[holder]) for row in changed}
        told = {p: some for p, values in given.items() if (some := _only(values, BillingDetails))}
        new, changed = _merged(session, BillingDetails, {"holder": holder}, "party", told)
        billing += new + changed
    _replace_billing(session, billing)
    saved.changed = (saved.changed | {(r["holder"], r["party"]) for r in billing}) - saved.new
    return saved


def _only(values: Values, model: type[SQLModel]) -> Values:
    names = _names(model)
    return {name: value for name, value in values.items() if name in names}


@cache
def _names(model: type[SQLModel]) -> frozenset[str]:
    return frozenset(model.model_fields)


def _merged(
    session: Session, model: type[SQLModel], of: Values, key: str, given: dict[str, Values]
) -> tuple[list[Values], list[Values]]:
    """The whole rows that are new, and those that change."""
    table = table_of(model)
    query = sa.select(table).filter_by(**of)
    stored = {
        row[key]: dict(row)
        for some in in_steps(given)
        for row in session.connection().execute(query.where(table.c[key].in_(some))).mappings()
    }
    blank = {name: each.default for name, each in model.model_fields.items()} | of
    new = [blank | {key: one} | values for one, values in given.items() if one not in stored]
    return new, [row | given[one] for one, row in stored.items() if row | given[one] != row]


def insert_rows(session: Session, table: sa.Table, rows: list[Values]) -> None:
    """As a frame, since a file's worth holds the write lock meanwhile."""
    if rows:
        frame = pl.DataFrame({name: [row[name] for row in rows] for name in rows[0]})
        insert_frame(session, table, frame.select(c for c in frame if c.dtype != pl.Null))


def _update(session: Session, table: sa.Table, key: str, rows: list[tuple[str, Values]]) -> None:
    """Only the columns given, since others, such as credit terms, have writers of their own."""
    alike: dict[tuple[str, ...], list[Values]] = {}
    for one, values in rows:
        alike.setdefault(tuple(values), []).append(values | {"_key": one})
    for some in alike.values():
        session.connection().execute(
            table.update().where(table.c[key] == sa.bindparam("_key")), some
        )


def _replace_billing(session: Session, rows: list[Values]) -> None:
    """All go before any comes back, so that a number can pass from one party to another."""
    table = table_of(BillingDetails)
    for holder in {row["holder"] for row in rows}:
        for some in in_steps(row["party"] for row in rows if row["holder"] == holder):
            gone = table.delete().where(table.c.holder == holder, table.c.party.in_(some))
            session.connection().execute(gone)
    keyed = [
        row | {"account_key": account_key(row["account_number"] or "") or None} for row in rows
    ]
    insert_rows(session, table, keyed)
