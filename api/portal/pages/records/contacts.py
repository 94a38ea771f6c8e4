"""Who gets copies of notices."""

from fastapi import Response

from api.http.fields import Body, Id, Serial
from api.http.routes.contacts import ContactBody, NewContactBody, WebhookBody
from api.portal import Listed, Nav, Visit, Visiting, allow, new_router
from api.portal.visit import Listing
from balancing.services.access import ADMIN, CUSTOMER, ROLES, STAFF, SUPPLIER
from balancing.services.messages import contacts
from balancing.services.messages.contacts import Webhook
from balancing.services.messages.notices import Holder, Recipient, recipient_of

router = new_router()
NAV = [
    Nav("You", "Contacts", "/contacts", 20, only=(SUPPLIER, CUSTOMER)),
    Nav("Records", "Contacts", "/contacts", 60, only=STAFF),
]
_FIELDS = {"no_name": "name", "bad_email": "email", "bad_phone": "phone"}


class Chosen(Body):
    contact: Serial


@router.get("/contacts")
@allow(*ROLES)
def list_contacts(
    visit: Visiting,
    listed: Listed,
    holder: Holder | None = None,
    party: Id | None = None,
    edit: Serial | None = None,
) -> Response:
    return _show(visit, listed, holder, party, edit)


@router.post("/contacts")
@allow(*ROLES)
def save_contact(
    visit: Visiting,
    listed: Listed,
    holder: Holder | None = None,
    party: Id | None = None,
    edit: Serial | None = None,
) -> Response:
    ctx, caller = visit.ctx, visit.caller
    with visit.form.catching(**_FIELDS):
        if edit:
            card = contacts.change_contact(ctx, caller, edit, **dict(visit.form.read(ContactBody)))
        else:
            own = {} if caller.is_staff else recipient_of(caller)._asdict()
            body = visit.form.read(NewContactBody, **own)
            of = Recipient(body.holder, body.party)
            card = contacts.add_contact(ctx, caller, of, body.name, body.email, body.phone)
        return visit.done(visit.here(edit=None), f"{card.name} is saved.")
    return _show(visit, listed, holder, party, edit)


@router.post("/contacts/remove")
@allow(*ROLES)
def remove_contact(visit: Visiting, listed: Listed) -> Response:
    with visit.form.catching():
        contacts.remove_contact(visit.ctx, visit.caller, visit.form.read(Chosen).contact)
        return visit.back("/contacts", "The contact is removed.")
    return _show(visit, listed)


@router.post("/contacts/webhook")
@allow(ADMIN)
def set_webhook(
    visit: Visiting,
    listed: Listed,
    edit: Serial,
    holder: Holder | None = None,
    party: Id | None = None,
) -> Response:
    made = None
    with visit.form.catching(bad_webhook_url="url"):
        if not visit.form.get("url"):
            contacts.remove_webhook(visit.ctx, visit.caller, edit)
            return visit.done("/contacts", "The contact has no webhook now.")
        made = contacts.set_webhook(visit.ctx, visit.caller, edit, visit.form.read(WebhookBody).url)
    return _show(visit, listed, holder, party, None if made else edit, made)


def _show(
    visit: Visit,
    listed: Listing,
    holder: Holder | None = None,
    party: str | None = None,
    edit: int | None = None,
    webhook: Webhook | None = None,
) -> Response:
    found = contacts.list_contacts(
        visit.ctx, visit.caller, listed.paging, holder=holder, party=party, search=listed.search
    )
    return visit.show(
        "records/contacts.html",
        contacts=found,
        edited=next((card for card in found.items if card.id == edit), None),
        webhook=webhook,
        holder=holder,
        party=party,
    )
