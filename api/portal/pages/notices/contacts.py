"""Who gets copies of notices."""

from fastapi import Response

from api.http.fields import Body, Id, Serial
from api.http.routes.notices.contacts import ContactBody, NewContactBody, WebhookBody
from api.portal import Listed, Nav, Req, RequestContext, allow, new_router
from api.portal.request_context import Listing
from balancing.services.core.access import ADMIN, CUSTOMER, ROLES, STAFF, SUPPLIER
from balancing.services.notices import contacts
from balancing.services.notices.contacts import Webhook
from balancing.services.notices.posting import Holder, Recipient, recipient_of

router = new_router()
NAV = [
    Nav("You", "Contacts", "/contacts", 20, only=(SUPPLIER, CUSTOMER)),
    Nav("Records", "Contacts", "/contacts", 60, only=STAFF),
]
_FIELDS = {"no_name": "name", "bad_email": "email", "bad_phone": "phone"}
_FIELDS |= {"bad_text_number": "text_number", "bad_voice_number": "voice_number"}


class Chosen(Body):
    contact: Serial


@router.get("/contacts")
@allow(*ROLES)
def list_contacts(
    req: Req,
    listed: Listed,
    holder: Holder | None = None,
    party: Id | None = None,
    edit: Serial | None = None,
) -> Response:
    return _show(req, listed, holder, party, edit)


@router.post("/contacts")
@allow(*ROLES)
def save_contact(
    req: Req,
    listed: Listed,
    holder: Holder | None = None,
    party: Id | None = None,
    edit: Serial | None = None,
) -> Response:
    ctx, caller = req.ctx, req.caller
    with req.form.catching(**_FIELDS):
        if edit:
            card = contacts.change_contact(ctx, caller, edit, **dict(req.form.read(ContactBody)))
        else:
            own = {} if caller.is_staff else recipient_of(caller)._asdict()
            body = req.form.read(NewContactBody, **own)
            of = Recipient(body.holder, body.party)
            card = contacts.add_contact(
                ctx, caller, of, **body.model_dump(exclude={"holder", "party"})
            )
        return req.done(req.here(edit=None), f"{card.name} is saved.")
    return _show(req, listed, holder, party, edit)


@router.post("/contacts/remove")
@allow(*ROLES)
def remove_contact(req: Req, listed: Listed) -> Response:
    with req.form.catching():
        contacts.remove_contact(req.ctx, req.caller, req.form.read(Chosen).contact)
        return req.back("/contacts", "The contact is removed.")
    return _show(req, listed)


@router.post("/contacts/webhook")
@allow(ADMIN)
def set_webhook(
    req: Req,
    listed: Listed,
    edit: Serial,
    holder: Holder | None = None,
    party: Id | None = None,
) -> Response:
    made = None
    with req.form.catching(bad_webhook_url="url"):
        if not req.form.get("url"):
            contacts.remove_webhook(req.ctx, req.caller, edit)
            return req.done("/contacts", "The contact has no webhook now.")
        made = contacts.set_webhook(req.ctx, req.caller, edit, req.form.read(WebhookBody).url)
    return _show(req, listed, holder, party, None if made else edit, made)


def _show(
    req: RequestContext,
    listed: Listing,
    holder: Holder | None = None,
    party: str | None = None,
    edit: int | None = None,
    webhook: Webhook | None = None,
) -> Response:
    found = contacts.list_contacts(
        req.ctx, req.caller, listed.paging, holder=holder, party=party, search=listed.search
    )
    return req.show(
        "notices/contacts.html",
        contacts=found,
        edited=next((card for card in found.items if card.id == edit), None),
        webhook=webhook,
        holder=holder,
        party=party,
    )
