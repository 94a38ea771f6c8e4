"""Disputes: opening one from a line's explanation, its thread, and its end."""

from fastapi import Response

from api.http.fields import Id, Serial
from api.http.routes.receivables.disputes import DisputeBody, DisputeWaiverBody
from api.portal import Listed, Nav, Req, allow, link, new_router
from balancing.errors import NotFound
from balancing.services.documents import issued_documents
from balancing.services.receivables import dispute_outcomes as outcomes
from balancing.services.receivables import disputes
from balancing.services.receivables.disputes import DISPUTANTS, DisputeState

router = new_router()
NAV = [
    Nav("Settlement", "Disputes", "/disputes", 64, only=("settlement", "admin")),
    Nav("Supplier", "Disputes", "/disputes", 80, only=("supplier",)),
    Nav("Customer", "Disputes", "/disputes", 80, only=("customer",)),
]
_STEPS = {
    "correct": outcomes.correct_dispute,
    "deny": outcomes.deny_dispute,
    "withdraw": outcomes.withdraw_dispute,
}


@router.get("/disputes")
@allow(*DISPUTANTS)
def list_disputes(req: Req, listed: Listed, state: DisputeState | None = None) -> Response:
    found = disputes.list_disputes(req.ctx, req.caller, listed.paging, state=state)
    return req.show("receivables/disputes.html", disputes=found)


@router.get("/disputes/new")
@allow(*DISPUTANTS, read_only=False)
def dispute_form(req: Req, document: Id, line: Serial) -> Response:
    stored = issued_documents.get_document(req.ctx, req.caller, document)
    found = next((each for each in stored.lines if each.position == line), None)
    if found is None:
        raise NotFound(f"{document} has no line {line}.")
    earlier = disputes.list_disputes(req.ctx, req.caller, document=document).items
    standing = [each for each in earlier if each.line == line and each.state != "withdrawn"]
    return req.show("receivables/new_dispute.html", stored=stored, line=found, standing=standing)


@router.post("/disputes/new")
@allow(*DISPUTANTS)
def open_dispute(req: Req, document: Id, line: Serial) -> Response:
    with req.form.catching(bad_amount="amount"):
        body = req.form.read(DisputeBody, line=line)
        made = disputes.open_dispute(req.ctx, req.caller, document, **dict(body))
        return req.done(link("/disputes/thread", dispute=made.id), f"Dispute {made.id} is open.")
    return dispute_form(req, document, line)


@router.get("/disputes/thread")
@allow(*DISPUTANTS)
def thread(req: Req, dispute: Serial) -> Response:
    found = disputes.get_dispute(req.ctx, req.caller, dispute)
    return req.show("receivables/dispute.html", dispute=found)


@router.post("/disputes/thread")
@allow(*DISPUTANTS)
def answer(req: Req, dispute: Serial) -> Response:
    with req.form.catching(bad_amount="amount"):
        body, asked = req.form.read(DisputeWaiverBody), (req.ctx, req.caller, dispute)
        if req.form.name == "waive":
            after = outcomes.waive_dispute(*asked, **dict(body))
        else:
            after = _STEPS.get(req.form.name, disputes.reply)(*asked, body.reason)
        told = (
            "Your message is sent." if after.state == "open" else f"The dispute is {after.state}."
        )
        return req.done(link("/disputes/thread", dispute=dispute), told)
    return thread(req, dispute)
