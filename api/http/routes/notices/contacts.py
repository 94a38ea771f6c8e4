"""Contacts and their webhooks."""

from typing import Annotated

from pydantic import Field

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, Id, Search, Serial, Text
from balancing.services.core.access import ADMIN, ROLES
from balancing.services.core.paging import Page
from balancing.services.notices import contacts
from balancing.services.notices.contacts import ContactCard, Webhook
from balancing.services.notices.posting import Holder, Recipient

router = new_router("Contacts")


class ContactBody(Body):
    name: Id
    email: Id | None = None
    phone: Id | None = None
    text_number: Id | None = None
    voice_number: Id | None = None
    call_order: Annotated[int, Field(ge=1, le=99)] = 1
    billing: bool = False
    billing_only: bool = False


class NewContactBody(ContactBody):
    holder: Holder
    party: Id


class WebhookBody(Body):
    url: Text


@router.get("/contacts")
@allow(*ROLES)
def list_contacts(
    ctx: Ctx,
    caller: Who,
    paging: Paged,
    holder: Holder | None = None,
    party: Id | None = None,
    search: Search | None = None,
) -> Page[ContactCard]:
    return contacts.list_contacts(ctx, caller, paging, holder=holder, party=party, search=search)


@router.post("/contacts", status_code=201)
@allow(*ROLES)
def add_contact(ctx: Ctx, caller: Who, body: NewContactBody) -> ContactCard:
    """`party` is a supplier's or customer's id or, for staff, a role."""
    of = Recipient(body.holder, body.party)
    return contacts.add_contact(ctx, caller, of, **body.model_dump(exclude={"holder", "party"}))


@router.put("/contacts/{contact}")
@allow(*ROLES)
def change_contact(ctx: Ctx, caller: Who, contact: Serial, body: ContactBody) -> ContactCard:
    """If they are left out, the fields after `phone` stay as they are."""
    return contacts.change_contact(ctx, caller, contact, **body.model_dump(exclude_unset=True))


@router.delete("/contacts/{contact}", status_code=204)
@allow(*ROLES)
def remove_contact(ctx: Ctx, caller: Who, contact: Serial) -> None:
    contacts.remove_contact(ctx, caller, contact)


@router.put("/contacts/{contact}/webhook")
@allow(ADMIN, secret=True)
def set_webhook(ctx: Ctx, caller: Who, contact: Serial, body: WebhookBody) -> Webhook:
    """The answer holds a new signing secret, which is not shown again."""
    return contacts.set_webhook(ctx, caller, contact, body.url)


@router.delete("/contacts/{contact}/webhook", status_code=204)
@allow(ADMIN)
def remove_webhook(ctx: Ctx, caller: Who, contact: Serial) -> None:
    contacts.remove_webhook(ctx, caller, contact)
