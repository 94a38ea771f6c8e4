"""Waiving a charge on something that was issued."""

from functools import partial

from fastapi import Response

from api.http.fields import Id, MonthIn
from api.http.routes.receivables.accounts import WaiverBody
from api.portal import Listed, Nav, Req, allow, link, new_router
from api.portal.formats import money
from balancing.services.core.access import SETTLEMENT
from balancing.services.documents import issued_documents
from balancing.services.receivables import waivers
from balancing.services.receivables.accounts import Holder
from balancing.services.settlement.issued import Filter

router = new_router()
NAV = [Nav("Settlement", "Waivers", "/waivers", 63)]


@router.get("/waivers")
@allow(SETTLEMENT)
def choose_document(
    req: Req,
    listed: Listed,
    month: MonthIn | None = None,
    party: Id | None = None,
    holder: Holder | None = None,
    account: Id | None = None,
) -> Response:
    which = Filter(month, holder, account, listed.search, party=party)
    found = partial(issued_documents.list_documents, req.ctx, req.caller, which, listed.paging)
    return req.show("receivables/waivers.html", documents=found, month=month, which=which)


@router.get("/waivers/new")
@allow(SETTLEMENT)
def waiver_form(req: Req, document: Id) -> Response:
    stored = issued_documents.get_document(req.ctx, req.caller, document)
    return req.show("receivables/waiver.html", stored=stored)


@router.post("/waivers/new")
@allow(SETTLEMENT)
def waive(req: Req, document: Id) -> Response:
    with req.form.catching(bad_amount="amount", nothing_to_waive="charge"):
        kind, _, which = req.form.get("charge").partition(":")
        body = req.form.read(WaiverBody, **{kind: which} if kind in ("line", "code") else {})
        entry = waivers.waive(req.ctx, req.caller, document, **dict(body))
        message = f"{money(-entry.amount)} is waived, as a credit to {entry.account}."
        for what, cents in (("tax", entry.tax), ("late charges", entry.late_charge)):
            message += f" So is {money(-cents)} of {what}." if cents < 0 else ""
        return req.done(link("/waivers/new", document=document), message)
    return waiver_form(req, document)
