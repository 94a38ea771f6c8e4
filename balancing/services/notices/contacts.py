"""Whom to mail, phone or call by webhook. A party keeps its own contacts; staff keep anyone's."""

import re
from dataclasses import dataclass, fields
from typing import Any, TypedDict, Unpack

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
    ADDRESSES,
    CONTACTS,
    WEBHOOK,
    Recipient,
    contacts_of,
    recipient_of,
)
from balancing.services.notices.resending import readdress
from balancing.services.parties.directory import known_party
from balancing.store.database import lock
from balancing.store.encryption import encrypt
from balancing.store.tables.parties import Contact
from config.mail import FULL_NUMBER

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
    text_number: str | None
    voice_number: str | None
    call_order: int
    billing: bool  # it is e-mailed invoices
    billing_only: bool  # and no notices

    @classmethod
    def of(cls, row: Any) -> "ContactCard":
        return cls(*(getattr(row, field.name) for field in fields(cls)))

    @property
    def number(self) -> str | None:
        """For a person to dial."""
        return self.phone or self.voice_number or self.text_number


class Alerts(TypedDict, total=False):
    """What a contact is sent, and how it is woken. What a change leaves out stays as it is."""

    text_number: str | None
    voice_number: str | None
    call_order: int
    billing: bool
    billing_only: bool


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
        containing(
            search, *CONTACTS.c["party", "name", "email", "phone", "text_number", "voice_number"]
        ),
    )
    with ctx.db.read() as session:
        ordered = query.order_by(*CONTACTS.c["holder", "party", "call_order", "id"])
        return page(session, ordered, paging, ContactCard.of)


def add_contact(
    ctx: Context,
    caller: Caller,
    of: Recipient,
    name: str,
    email: str | None = None,
    phone: str | None = None,
    **alerts: Unpack[Alerts],
) -> ContactCard:
    """It gets the notices that are posted from now on."""
    _check(name, email, phone)
    with ctx.db.write() as session:
        if not _may_keep(caller, of) or (of.holder == "staff" and of.party not in STAFF):
            raise NotFound(f"There is no {of.holder} {of.party}.")
        if of.holder != "staff":
            known_party(session, *of)
        lock(session, f"contacts:{of.holder}:{of.party}")
        if len(contacts_of(session, [of], sa.true()).get(of, ())) >= MOST_CONTACTS:
            raise Refused("too_many_contacts", f"{of.party} has {MOST_CONTACTS} contacts already.")
        contact = Contact(holder=of.holder, party=of.party, name=name, email=email, phone=phone)
        contact.sqlmodel_update(_checked_alerts(alerts))
        _check_billing(contact)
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
    **alerts: Unpack[Alerts],
) -> ContactCard:
    """What has not arrived at an old address is sent to the new one."""
    _check(name, email, phone)
    with ctx.db.write() as session:
        contact = _kept(session, caller, contact_id)
        before = ContactCard.of(contact)
        contact.name, contact.email, contact.phone = name, email, phone
        contact.sqlmodel_update(_checked_alerts(alerts))
        _check_billing(contact)
        for channel, column in ADDRESSES.items():
            if getattr(contact, column) != getattr(before, column):
                readdress(session, contact, channel, ctx.now())
        return _audited(session, ctx, caller, "contact.change", contact)


def remove_contact(ctx: Context, caller: Caller, contact_id: int) -> None:
    with ctx.db.write() as session:
        contact = _kept(session, caller, contact_id)
        contact.removed, contact.webhook_secret = True, None
        for channel in ADDRESSES:
            readdress(session, contact, channel, ctx.now())
        _audited(session, ctx, caller, "contact.remove", contact)


def set_webhook(ctx: Context, caller: Caller, contact_id: int, url: str) -> Webhook:
    """Admins only, since the server will call the address. Each call makes a new secret."""
    require(caller, ADMIN)
    if fault := webhooks.address_fault(url):
        raise Refused("bad_webhook_url", f"The webhook address {fault}.")
    secret = webhooks.new_secret()
    with ctx.db.write() as session:
        stored = encrypt(session, secret)
        contact = _kept(session, caller, contact_id)
        contact.webhook_url, contact.webhook_secret = url, stored
        readdress(session, contact, WEBHOOK, ctx.now())
        _audited(session, ctx, caller, "contact.set_webhook", contact)
        return Webhook(contact.id, url, secret)


def remove_webhook(ctx: Context, caller: Caller, contact_id: int) -> None:
    require(caller, ADMIN)
    with ctx.db.write() as session:
        contact = _kept(session, caller, contact_id)
        contact.webhook_url = contact.webhook_secret = None
        readdress(session, contact, WEBHOOK, ctx.now())
        _audited(session, ctx, caller, "contact.remove_webhook", contact)


def _check(name: str, email: str | None, phone: str | None) -> None:
    if not name.strip():
        raise Refused("no_name", "A contact needs a name.")
    if email is not None and not is_address(email):
        raise Refused("bad_email", f"{email!r} is not one plain e-mail address.")
    if phone is not None and not _PHONE.fullmatch(phone):
        raise Refused("bad_phone", f"{phone!r} is not a phone number, such as 317-555-0142 x12.")


def _check_billing(contact: Contact) -> None:
    contact.billing |= contact.billing_only
    if contact.billing and contact.holder == "staff":
        raise Refused("not_billed", "Staff get no invoices, so they have no billing contacts.")
    if contact.billing and not contact.email:
        raise Refused("bad_email", "A contact who gets invoices needs an e-mail address.")


def _checked_alerts(alerts: Alerts) -> dict[str, Any]:
    """Numbers as Twilio writes them, so that a reply finds its contact."""
    checked: dict[str, Any] = dict(alerts)
    for name in ("text_number", "voice_number"):
        if given := checked.get(name):
            checked[name] = re.sub(r"[ ().-]", "", given)
            if not re.fullmatch(FULL_NUMBER, checked[name]):
                how = "Give it with its country code and no extension, as in +1 317 555 0142."
                raise Refused(f"bad_{name}", f"{given!r} cannot be dialed automatically. {how}")
    return checked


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


def _audited(
    session: Session, ctx: Context, caller: Caller, action: str, contact: Contact
) -> ContactCard:
    card = ContactCard.of(contact)
    audit(session, caller, ctx.now(), action, card.party, **vars(card))
    return card
