"""Waiving a charge on something that was issued."""

from fastapi import Response

from api.http.fields import Id, MonthIn
from api.http.routes.accounts import WaiverBody
from api.portal import Listed, Nav, Visiting, allow, link, new_router
from api.portal.formats import money
from balancing.services.access import SETTLEMENT
from balancing.services.books.issued import Filter
from balancing.services.closing import papers, receivables

router = new_router()
NAV = [Nav("Settlement", "Waivers", "/waivers", 63)]


@router.get("/waivers")
@allow(SETTLEMENT)
def choose_document(
    visit: Visiting, listed: Listed, month: MonthIn | None = None, party: Id | None = None
) -> Response:
    which = Filter(month, search=listed.search, party=party)
    found = papers.list_documents(visit.ctx, visit.caller, which, listed.paging)
    return visit.show("settlement/waivers.html", documents=found, month=month)


@router.get("/waivers/new")
@allow(SETTLEMENT)
def waiver_form(visit: Visiting, document: Id) -> Response:
    paper = papers.get_document(visit.ctx, visit.caller, document)
    return visit.show("settlement/waiver.html", paper=paper)


@router.post("/waivers/new")
@allow(SETTLEMENT)
def waive(visit: Visiting, document: Id) -> Response:
    with visit.form.catching(bad_amount="amount", nothing_to_waive="charge"):
        kind, _, which = visit.form.get("charge").partition(":")
        body = visit.form.read(WaiverBody, **{kind: which} if kind in ("line", "code") else {})
        entry = receivables.waive(visit.ctx, visit.caller, document, **dict(body))
        told = f"{money(-entry.amount)} is waived, as a credit to {entry.account}."
        return visit.done(link("/waivers/new", document=document), told)
    return waiver_form(visit, document)
