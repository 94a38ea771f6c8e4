"""Whom to mail, phone or call by webhook. A party keeps its own contacts; staff keep anyone's."""

import re
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import NotFound, Refused
from balancing.notify import webhooks
from balancing.notify.mail import is_address
from balancing.services.core.access import ADMIN, STAFF, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, containing, page
from balancing.services.notices.posting import (
    CONTACTS,
    EMAIL,
    OUTBOX,
    WEBHOOK,
    Recipient,
    contacts_of,
    recipient_of,
)
from balancing.services.parties.directory import known_party
from balancing.store.database import lock
from balancing.store.tables.parties import Contact

MOST_CONTACTS = 100  # for one party
_PHONE = re.compile(r"\+?[0-9(][0-9 ().-]{2,30}( ?(x|ext\.?) ?[0-9]{1,8})?")


@dataclass(frozen=True)
class ContactCard:
    id: int
    holder: str
    party: str
    name: str
    email: str | None
    phone: str | None
    webhook_url: str | None

    @classmethod
    def of(cls, row: Any) -> "ContactCard":
        return cls(row.id, row.holder, row.party, row.name, row.email, row.phone, row.webhook_url)


@dataclass(frozen=True)
class Webhook:
    contact: int
    url: str
    secret: str  # shown only now


def list_contacts(
    ctx: Context,
    caller: Caller,
    paging: Paging = FIRST_PAGE,
    *,
    holder: str | None = None,
    party: str | None = None,
    search: str | None = None,
) -> Page[ContactCard]:
    wanted = [("holder", holder), ("party", party)]
    if not caller.is_staff:
        wanted += recipient_of(caller)._asdict().items()
    query = sa.select(CONTACTS).where(
        ~CONTACTS.c.removed,
        *(CONTACTS.c[name] == value for name, value in wanted if value is not None),
        containing(search, *CONTACTS.c["party", "name", "email", "phone"]),
    )
    with ctx.db.read() as session:
        ordered = query.order_by(*CONTACTS.c["holder", "party", "id"])
        return page(session, ordered, paging, ContactCard.of)


def add_contact(
    ctx: Context,
    caller: Caller,
    of: Recipient,
    name: str,
    email: str | None = None,
    phone: str | None = None,
) -> ContactCard:
    """It gets the notices that are posted from now on."""
    _check(name, email, phone)
    with ctx.db.write() as session:
        if not _may_keep(caller, of) or (of.holder == "staff" and of.party not in STAFF):
            raise NotFound(f"There is no {of.holder} {of.party}.")
        if of.holder != "staff":
            known_party(session, *of)
        lock(session, f"contacts:{of.holder}:{of.party}")
        if len(contacts_of(session, [of]).get(of, ())) >= MOST_CONTACTS:
            raise Refused("too_many_contacts", f"{of.party} has {MOST_CONTACTS} contacts already.")
        contact = Contact(holder=of.holder, party=of.party, name=name, email=email, phone=phone)
        session.add(contact)
        session.flush()
        return _audited(session, ctx, caller, "contact.add", contact)


def change_contact(
    ctx: Context,
    caller: Caller,
    contact_id: int,
    name: str,
    email: str | None = None,
    phone: str | None = None,
) -> ContactCard:
    """Mail that is still to be tried goes to the new address."""
    _check(name, email, phone)
    with ctx.db.write() as session:
        contact = _kept(session, caller, contact_id)
        if email != contact.email:
            _readdress(session, ctx, contact, EMAIL, email)
        contact.name, contact.email, contact.phone = name, email, phone
        return _audited(session, ctx, caller, "contact.change", contact)


def remove_contact(ctx: Context, caller: Caller, contact_id: int) -> None:
    with ctx.db.write() as session:
        contact = _kept(session, caller, contact_id)
        for channel in (EMAIL, WEBHOOK):
            _readdress(session, ctx, contact, channel, None)
        contact.removed, contact.webhook_secret = True, None
        _audited(session, ctx, caller, "contact.remove", contact)


def set_webhook(ctx: Context, caller: Caller, contact_id: int, url: str) -> Webhook:
    """Admins only, since the server will call the address. Each call makes a new secret."""
    require(caller, ADMIN)
    if fault := webhooks.address_fault(url):
        raise Refused("bad_webhook_url", f"The webhook address {fault}.")
    with ctx.db.write() as session:
        contact = _kept(session, caller, contact_id)
        _readdress(session, ctx, contact, WEBHOOK, url)
        contact.webhook_url, contact.webhook_secret = url, webhooks.new_secret()
        _audited(session, ctx, caller, "contact.set_webhook", contact)
        return Webhook(contact.id, url, contact.webhook_secret)


def remove_webhook(ctx: Context, caller: Caller, contact_id: int) -> None:
    require(caller, ADMIN)
    with ctx.db.write() as session:
        contact = _kept(session, caller, contact_id)
        _readdress(session, ctx, contact, WEBHOOK, None)
        contact.webhook_url = contact.webhook_secret = None
        _audited(session, ctx, caller, "contact.remove_webhook", contact)


def _check(name: str, email: str | None, phone: str | None) -> None:
    if not name.strip():
        raise Refused("no_name", "A contact needs a name.")
    if email is not None and not is_address(email):
        raise Refused("bad_email", f"{email!r} is not one plain e-mail address.")
    if phone is not None and not _PHONE.fullmatch(phone):
        raise Refused("bad_phone", f"{phone!r} is not a phone number, such as 317-555-0142 x12.")


def _may_keep(caller: Caller, of: Recipient) -> bool:
    return (
        caller.role == ADMIN
        or of == recipient_of(caller)
        or (caller.is_staff and of.holder != "staff")
    )


def _kept(session: Session, caller: Caller, contact_id: int) -> Contact:
    row = session.get(Contact, contact_id, with_for_update=True)
    if not row or row.removed or not _may_keep(caller, Recipient._make((row.holder, row.party))):
        raise NotFound(f"There is no contact {contact_id}.")
    return row


def _readdress(
    session: Session, ctx: Context, contact: Contact, channel: str, address: str | None
) -> None:
    unsent = OUTBOX.update().where(
        OUTBOX.c.contact_id == contact.id, OUTBOX.c.channel == channel, OUTBOX.c.due_at.is_not(None)
    )
    moved = unsent.values(address=address, due_at=ctx.now())
    session.connection().execute(
        moved if address else unsent.values(status="cancelled", due_at=None)
    )


def _audited(
    session: Session, ctx: Context, caller: Caller, action: str, contact: Contact
) -> ContactCard:
    card = ContactCard.of(contact)
    audit(session, caller, ctx.now(), action, card.party, **vars(card))
    return card
