"""Where each invoice is to go."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Literal

import sqlalchemy as sa
from sqlmodel import Session

from balancing.services.notices.posting import CONTACTS, EMAIL, Recipient, contacts_of
from balancing.services.parties.account_numbers import DETAILS
from balancing.store.tables import table_of
from balancing.store.tables.sending import Dispatch

DISPATCHES = table_of(Dispatch)
Channel = Literal["email", "paper"]
PAPER = "paper"
STATUSES = {
    "waiting": "Waiting",
    "next": "Next in line",  # staff asked for this one, so it passes those that wait
    "retrying": "Being retried",
    "sending": "Being sent",
    "sent": "Sent",  # the mail server took it
    "printing": "Being printed",
    "printed": "In a print file",
    "unsure": "May have arrived",
    "failed": "Failed",
    "no_address": "No address",
    "cancelled": "Cancelled",
}
UNSENT = ("waiting", "next", "retrying")
UNDER_WAY = (*UNSENT, "sending", "printing")
UNDELIVERED = ("failed", "no_address")
STANDING = ~DISPATCHES.c.replaced


@dataclass(frozen=True)
class Item:
    """An invoice; or, with no number, a supplier's draft statements."""

    month: date
    invoice: str | None
    holder: str
    account: str

    @classmethod
    def of(cls, row: Any) -> "Item":
        return cls(row.month, row.invoice, row.holder, row.account)

    @property
    def to(self) -> Recipient:
        return Recipient._make((self.holder, self.account))

    @property
    def its_dispatches(self) -> sa.ColumnElement[bool]:
        if self.invoice:
            return DISPATCHES.c.invoice == self.invoice
        return sa.and_(*(DISPATCHES.c[name] == value for name, value in vars(self).items()))


def billing_addresses(session: Session, items: Sequence[Item]) -> dict[Recipient, list[str]]:
    contacts = contacts_of(session, {item.to for item in items}, CONTACTS.c.billing == sa.true())
    return {
        to: list({c.email.lower(): c.email for c in theirs if c.email}.values())
        for to, theirs in contacts.items()
    }


def planned(
    session: Session,
    items: Sequence[Item],
    now: datetime,
    asked_by: str | None,
    channel: Channel | None = None,
) -> list[dict[str, Any]]:
    """Rows for `dispatches`: e-mail to each billing contact, and paper if wanted or if there is
    none. An item that cannot be sent has a row too, so that staff see it.
    """
    emails, rows = billing_addresses(session, items), []
    theirs = sa.select(DETAILS).where(
        DETAILS.c.holder.in_({item.holder for item in items}),
        DETAILS.c.party.in_({item.account for item in items}),
    )
    details = {(row.holder, row.party): row for row in session.connection().execute(theirs)}
    for item in items:
        billing, only = details.get(item.to), channel if item.invoice else EMAIL
        ways = [(EMAIL, address) for address in emails.get(item.to, ()) if only != PAPER]
        if only == EMAIL:
            ways = ways or [(EMAIL, "")]
        elif not ways or (billing and billing.paper):
            ways.append((PAPER, (billing and billing.mailing_address) or ""))
        rows += [
            vars(item)
            | {"channel": way, "address": address, "status": "waiting" if address else "no_address"}
            | {"token": uuid.uuid4().hex, "asked_by": asked_by, "asked_at": now}
            for way, address in ways
        ]
    return rows


def add(session: Session, rows: list[dict[str, Any]]) -> None:
    if rows:
        session.connection().execute(DISPATCHES.insert(), rows)


def retire(session: Session, *which: sa.ColumnElement[bool]) -> None:
    """They stay on record, but later ones count in their place, and none is still sent."""
    status = DISPATCHES.c.status
    cancelled = sa.case((status.in_(UNSENT), "cancelled"), else_=status)
    gone = DISPATCHES.update().where(STANDING, *which).values(replaced=True, status=cancelled)
    session.connection().execute(gone)


def may_leave(is_on: bool) -> sa.ColumnElement[bool]:
    """While sending is off, only what staff have asked for."""
    return sa.true() if is_on else DISPATCHES.c.asked_by.is_not(None)
