"""Finding the account that someone means by a name, an account number or an invoice number."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import Refused
from balancing.rules.invoicing.invoices import SERIES
from balancing.services.notices import posting
from balancing.services.parties.account_numbers import parties_numbered
from balancing.store.facts import current
from balancing.store.queries import in_steps
from balancing.store.runs import DOCUMENTS, INVOICES, Filter
from balancing.store.tables import table_of
from balancing.store.tables.parties import Customer, Supplier

_ISSUED = re.compile(rf"({'|'.join(SERIES.values())})-[0-9]+", re.IGNORECASE)


class Payer(NamedTuple):
    holder: str
    account: str

    @property
    def recipient(self) -> posting.Recipient:
        return (posting.supplier if self.holder == "supplier" else posting.customer)(self.account)


class Matcher:
    """It never guesses: a name has to lead to exactly one account."""

    def __init__(self, session: Session, names: Collection[str | None]) -> None:
        self._payers: dict[str, set[Payer]] = defaultdict(set)
        sought = {form for name in names if name for form in (name, name.upper())}
        for number, party in parties_numbered(session, sought).items():
            self._payers[number].add(Payer(*party))
        for query in _lookups():
            for batch in in_steps(sought):
                rows = session.connection().execute(
                    query.where(query.selected_columns[0].in_(batch))
                )
                for name, holder, account in rows:
                    self._payers[name].add(Payer(holder, account))

    def payer(self, *names: str | None, holder: str | None = None) -> Payer:
        """The account that the names agree on. One that is unknown is passed over."""
        given = [name for name in names if name]
        known = {name: found for name in given if (found := self._of(name, holder))}
        if not given:
            raise Refused("unmatched", "It names no account or invoice.")
        if not known:
            raise Refused("unmatched", f"No account or invoice is known as {' or '.join(given)}.")
        common = set.intersection(*known.values())
        if len(common) == 1:
            return common.pop()
        meanings = (
            f"{name} means " + " or ".join(f"the {p.holder} {p.account}" for p in sorted(found))
            for name, found in known.items()
        )
        raise Refused("ambiguous", f"It fits more than one account: {', and '.join(meanings)}.")

    def is_invoice(self, name: str | None) -> bool:
        """Whether it is the number of an invoice, a statement or a bill."""
        return bool(name and _ISSUED.fullmatch(name) and self._of(name, None))

    def _of(self, name: str, holder: str | None) -> set[Payer]:
        found = self._payers.get(name) or self._payers.get(name.upper(), set())
        return {payer for payer in found if holder in (None, payer.holder)}


def _lookups() -> Iterator[sa.Select[Any, Any, Any]]:
    """Each gives a name, and the holder and account that it stands for."""
    for holder, model, table in (
        ("supplier", Supplier, "groups"),
        ("customer", Customer, "meters"),
    ):
        records, named = table_of(model), current(table).c[holder]
        for name, party in ((records.c[holder], records.c[holder]), (named, named)):
            yield sa.select(name, sa.literal(holder), party.label("party")).distinct()
        theirs = Filter(holder=holder).conditions(DOCUMENTS)
        yield sa.select(DOCUMENTS.c.number, sa.literal(holder), DOCUMENTS.c.account).where(*theirs)
    for name in INVOICES.c["number", "account"]:
        query = sa.select(name, INVOICES.c.holder, INVOICES.c.account.label("party"))
        yield query.where(*Filter().conditions(INVOICES)).distinct()
