"""Account numbers. One names one party, however a payer spaces or punctuates it."""

import re
from collections.abc import Iterable, Mapping

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import Refused
from balancing.store.facts import current
from balancing.store.queries import in_steps
from balancing.store.tables import table_of
from balancing.store.tables.parties import BillingDetails, Customer, Supplier

DETAILS = table_of(BillingDetails)
Party = tuple[str, str]  # supplier or customer, and its id
_LONGEST = 30


def account_key(number: str) -> str:
    """Only the letters and digits, in capitals."""
    return re.sub(r"[^0-9A-Z]", "", number.upper())


def checked_number(number: str) -> str:
    if not (re.fullmatch(rf"[0-9A-Za-z ./-]{{1,{_LONGEST}}}", number) and account_key(number)):
        raise Refused(
            "account_number",
            f"An account number has up to {_LONGEST} letters and digits, with hyphens if you like.",
        )
    return number


def parties_numbered(session: Session, numbers: Iterable[str]) -> dict[str, Party]:
    """The party that has each of these account numbers, for those that some party has."""
    keys = {number: account_key(number) for number in numbers}
    query = sa.select(DETAILS.c.account_key, DETAILS.c.holder, DETAILS.c.party)
    found = {
        key: (holder, party)
        for some in in_steps(keys.values())
        for key, holder, party in session.connection().execute(
            query.where(DETAILS.c.account_key.in_(some))
        )
    }
    return {number: found[key] for number, key in keys.items() if key in found}


def clashes(session: Session, wanted: Mapping[Party, str | None]) -> dict[Party, str]:
    """Why each party that cannot have the number wanted for it cannot. Two may swap numbers."""
    numbers = {party: number for party, number in wanted.items() if number}
    stored = parties_numbered(session, numbers.values())
    taken = {account_key(n): party for n, party in stored.items() if party not in wanted}
    ids, found = _parties_with_ids(session, numbers.values()), {}
    for party, number in numbers.items():
        if (owner := taken.setdefault(account_key(number), party)) != party:
            found[party] = f"Account number {number} belongs to {' '.join(owner)}."
        elif others := sorted(ids.get(number, set()) - {party}):
            found[party] = (
                f"Account number {number} is the id of {' '.join(others[0])}, "
                "so a payment could go to either."
            )
    return found


def _parties_with_ids(session: Session, ids: Iterable[str]) -> dict[str, set[Party]]:
    columns = (
        current("groups").c.supplier,
        table_of(Supplier).c.supplier,
        current("meters").c.customer,
        table_of(Customer).c.customer,
    )
    found: dict[str, set[Party]] = {}
    for some in in_steps(ids):
        for column in columns:
            for party in session.connection().scalars(sa.select(column).where(column.in_(some))):
                found.setdefault(party, set()).add((column.name, party))
    return found
