"""Names, account numbers, addresses and billing contacts from files: all of them, or none."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import BadInput, Fault, Refused
from balancing.intake.core.findings import quoted
from balancing.intake.core.source import Given
from balancing.intake.parse.directory import read_directory
from balancing.notify.mail import is_address
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.parties.account_numbers import Party, clashes
from balancing.services.parties.details import (
    BILLING_FIELDS,
    Saved,
    Values,
    checked,
    insert_rows,
    numbers_in,
    save_details,
)
from balancing.store.facts import current
from balancing.store.queries import in_steps
from balancing.store.tables import table_of
from balancing.store.tables.parties import Contact

_CONTACTS = table_of(Contact)
_OF_A_PARTY = ("name", *BILLING_FIELDS, "billing_email")
_FIELDS = {
    "supplier": _OF_A_PARTY,
    "customer": (*_OF_A_PARTY, "customer_class"),
    "meter": ("site_name", "service_address"),
}
MOST_FAULTS = 100
_NEW_CONTACT: Values = {
    "name": "Accounts payable",
    "billing": True,
    "billing_only": True,
    "call_order": 1,
    "removed": False,
}


@dataclass(frozen=True)
class DirectoryCounts:
    table: str  # suppliers, customers or sites
    new: int
    changed: int
    known: int


@dataclass(frozen=True)
class DirectoryLoad:
    counts: list[DirectoryCounts]
    warnings: list[str]


@dataclass
class Entries:
    """What some rows say. An empty cell says nothing, so a file never erases what is on record."""

    values: dict[Party, Values] = field(default_factory=dict)
    places: dict[tuple[Party, str], tuple[str, int]] = field(default_factory=dict)  # file, row

    faults: list[Fault] = field(default_factory=list)  # of the cells that are not in `values`

    def refuse(self, who: Party, name: str, cause: str) -> None:
        file, row = self.places[who, name]
        self.faults.append(Fault(file, cause, row, name))
        self.values[who].pop(name, None)

    def check_numbers(self, session: Session) -> None:
        """Leaving one out can keep a number from being free for another, so it goes round."""
        while causes := clashes(session, numbers_in(self.values)):
            for who, cause in causes.items():
                self.refuse(who, "account_number", cause)


def load_directory(ctx: Context, caller: Caller, given: Iterable[Given]) -> DirectoryLoad:
    require(caller, SETTLEMENT)
    parts, found = read_directory(given)
    entries = entries_in(parts)
    with ctx.db.read() as session:
        _check_meters(session, entries)
        entries.check_numbers(session)
    if entries.faults:
        raise BadInput(entries.faults[:MOST_FAULTS])
    with ctx.db.write() as session:
        counts = store_entries(session, entries)
        files = sorted({file for file, _ in entries.places.values()})
        told = {each.table: f"{each.new} new, {each.changed} changed" for each in counts}
        audit(session, caller, ctx.now(), "directory.load", ", ".join(files), **told)
    return DirectoryLoad(counts, [": ".join(r) for r in found.warnings()["party", "reason"].rows()])


def entries_in(parts: Iterable[pl.DataFrame]) -> Entries:
    """A party may be on many rows, provided that they agree. Of a meter's, the latest holds."""
    entries, disputed = Entries(), set()
    for row in (row for part in parts for row in _dated(part).iter_rows(named=True)):
        for who, name, text in _cells(row):
            try:
                value = _addresses(text) if name == "billing_email" else checked(name, text)
            except Refused as error:
                entries.faults.append(Fault(row["file"], str(error), row["row"], name))
                continue
            file, first = entries.places.setdefault((who, name), (row["file"], row["row"]))
            known = entries.values.setdefault(who, {})
            if who[0] == "meter" and row.get("effective"):
                known[name] = value
            elif known.setdefault(name, value) != value:
                cause = f"differs from row {first} of {file}, which is also for {' '.join(who)}"
                entries.faults.append(Fault(row["file"], cause, row["row"], name))
                disputed.add((who, name))
    for who, name in disputed:
        del entries.values[who][name]
    return entries


def _dated(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.sort("effective", maintain_order=True) if "effective" in rows.columns else rows


def store_entries(session: Session, entries: Entries) -> list[DirectoryCounts]:
    saved = save_details(session, entries.values)
    _set_billing_contacts(session, entries, saved)
    every, new, changed = (
        Counter(holder for holder, _ in some)
        for some in (entries.values, saved.new, saved.changed - saved.new)
    )
    return [
        DirectoryCounts(
            "sites" if holder == "meter" else f"{holder}s",
            new[holder],
            changed[holder],
            number - new[holder] - changed[holder],
        )
        for holder, number in sorted(every.items())
    ]


def _cells(row: dict[str, Any]) -> Iterator[tuple[Party, str, Any]]:
    for whose in ("mailing", "service"):
        part = {name: row.get(f"{whose}_{name}") for name in ("city", "state", "zip")}
        if re.fullmatch(r"\d{3,4}", part["zip"] or ""):  # a spreadsheet drops leading zeros
            part["zip"] = str(part["zip"]).zfill(5)
        region = " ".join(filter(None, (part["state"], part["zip"])))
        last = ", ".join(filter(None, (part["city"], region)))
        lines = (row.get(f"{whose}_address"), row.get(f"{whose}_address_2"), last)
        row[f"{whose}_address"] = "\n".join(filter(None, lines)) or None
    for holder, names in _FIELDS.items():
        row["name"] = row.get(f"{holder}_name") or row.get("name")
        for name in names if row.get(holder) else ():
            if row.get(name) is not None:
                yield (holder, row[holder]), name, row[name]


def _addresses(text: str) -> frozenset[str]:
    addresses = frozenset(filter(None, re.split(r"[;,\s]+", text)))
    if bad := sorted(one for one in addresses if not is_address(one)):
        raise Refused("billing_email", f"{quoted(bad[0])} is not an e-mail address")
    return addresses


def _check_meters(session: Session, entries: Entries) -> None:
    column = current("meters").c.meter
    unknown = {meter for holder, meter in entries.values if holder == "meter"}
    for some in in_steps(unknown):
        unknown -= set(session.connection().scalars(sa.select(column).where(column.in_(some))))
    places = {party: at for ((holder, party), _), at in entries.places.items() if holder == "meter"}
    for meter in sorted(unknown):
        file, row = places[meter]
        entries.faults.append(Fault(file, f"there is no meter {quoted(meter)}", row, "meter"))


def _set_billing_contacts(session: Session, entries: Entries, saved: Saved) -> None:
    """The addresses given become the party's billing contacts, in place of any others."""
    wanted = {who: v["billing_email"] for who, v in entries.values.items() if "billing_email" in v}
    connection, had, marks = session.connection(), set(), []
    standing = sa.select(_CONTACTS).where(~_CONTACTS.c.removed)
    for holder in {holder for holder, _ in wanted}:
        for some in in_steps(party for kind, party in wanted if kind == holder):
            theirs = standing.where(_CONTACTS.c.holder == holder, _CONTACTS.c.party.in_(some))
            for contact in connection.execute(theirs):
                who, email = (holder, contact.party), (contact.email or "").lower()
                had.add((who, email))
                if (email in map(str.lower, wanted[who])) != contact.billing:
                    gone = contact.billing and contact.billing_only
                    marks.append(
                        {"_id": contact.id, "billing": not contact.billing, "removed": gone}
                    )
                    saved.changed.add(who)
    added = [
        _NEW_CONTACT | {"holder": who[0], "party": who[1], "email": email}
        for who, emails in wanted.items()
        for email in sorted(emails)
        if (who, email.lower()) not in had
    ]
    if marks:
        connection.execute(_CONTACTS.update().where(_CONTACTS.c.id == sa.bindparam("_id")), marks)
    insert_rows(session, _CONTACTS, added)
    saved.changed |= {(row["holder"], row["party"]) for row in added}
