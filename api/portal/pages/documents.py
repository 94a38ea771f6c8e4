"""Statements, bills and invoices, their files, and how each line was worked out."""

from contextlib import suppress
from typing import Literal

from fastapi import Response

from api.http.downloads import attachment
from api.http.fields import Day, Id, MonthIn, Serial
from api.portal import Listed, Nav, Visiting, allow, link, new_router
from balancing.documents.folio import Party
from balancing.errors import NotFound
from balancing.services.access import ADMIN, CUSTOMER, ROLES, SETTLEMENT, SUPPLIER
from balancing.services.books.issued import Filter
from balancing.services.closing import papers, receivables
from balancing.services.closing.papers import READERS
from balancing.services.closing.receivables import Holder
from balancing.services.documents import copies
from balancing.services.paging import Paging

router = new_router()
NAV = [
    Nav("Supplier", "Invoices", "/invoices", 70, only=(SUPPLIER,)),
    Nav("Supplier", "Statements", "/documents", 71, only=(SUPPLIER,)),
    Nav("Customer", "Bills", "/documents", 30, only=(CUSTOMER,)),
    Nav("Customer", "Summary bills", "/invoices", 31, only=(CUSTOMER,)),
    Nav("Settlement", "Statements and bills", "/documents", 60, only=(SETTLEMENT, ADMIN)),
    Nav("Settlement", "Invoices", "/invoices", 61, only=(SETTLEMENT, ADMIN)),
]
RECENT = Paging(8)


@router.get("/documents")
@allow(*READERS)
def documents(
    visit: Visiting,
    listed: Listed,
    month: MonthIn | None = None,
    kind: Literal["statement", "bill", "adjustment"] | None = None,
    party: Id | None = None,
) -> Response:
    which = Filter(month, None, None, listed.search, kind, party)
    found = papers.list_documents(visit.ctx, visit.caller, which, listed.paging)
    return visit.show("documents/list.html", documents=found, month=month, party=party)


@router.get("/documents/{document}")
@allow(*READERS)
def document(visit: Visiting, listed: Listed, document: Id) -> Response:
    paper, changes = papers.get_document(visit.ctx, visit.caller, document), None
    if paper.kind == "adjustment" and visit.caller.may(SETTLEMENT):
        changes = papers.changes_behind(visit.ctx, visit.caller, document, listed.paging)
    return visit.show("documents/document.html", paper=paper, changes=changes)


@router.get("/documents/{document}/file")
@allow(*READERS)
def document_file(visit: Visiting, document: Id, form: copies.Form = "pdf") -> Response:
    """An invoice's too."""
    return attachment(copies.issued_copy(visit.ctx, visit.caller, document, form))


@router.get("/documents/{document}/explanation")
@allow(*READERS)
def explanation(
    visit: Visiting, document: Id, line: Serial | None = None, code: Id | None = None
) -> Response:
    lines = copies.explain_issued(visit.ctx, visit.caller, document, line=line, code=code)
    source = (document, link("/documents", document))
    return visit.show("documents/explanation.html", lines=lines, source=source)


@router.get("/invoices")
@allow(*READERS)
def invoices(
    visit: Visiting, listed: Listed, month: MonthIn | None = None, holder: Holder | None = None
) -> Response:
    ctx, caller, activity = visit.ctx, visit.caller, None
    found = papers.list_invoices(
        ctx, caller, Filter(month, holder, None, listed.search), listed.paging
    )
    if not caller.is_staff:
        mine: Holder = "supplier" if caller.supplier else "customer"
        account = receivables.own_account(caller)[1]
        with suppress(NotFound):  # it has no group or meter yet
            activity = receivables.activity(ctx, caller, mine, account, RECENT).items
    return visit.show("documents/invoices.html", invoices=found, month=month, activity=activity)


@router.get("/invoices/{invoice}")
@allow(*READERS)
def invoice(visit: Visiting, listed: Listed, invoice: Id) -> Response:
    paper = papers.get_invoice(visit.ctx, visit.caller, invoice)
    return visit.show("documents/invoice.html", paper=paper, documents=listed.of(paper.documents))


@router.get("/drafts/explanation")
@allow(*ROLES)
def draft_explanation(
    visit: Visiting,
    month: MonthIn,
    group: Id | None = None,
    meter: Id | None = None,
    line: Serial | None = None,
    code: Id | None = None,
    as_of: Day | None = None,
    estimate: bool = True,
) -> Response:
    lines = copies.explain_draft(
        *(visit.ctx, visit.caller, _party(group, meter), month),
        line=line,
        code=code,
        as_of=as_of,
        estimate=estimate,
    )
    source = (f"Meter {meter}", link("/meters/usage", meter=meter, month=month))
    if group:
        source = (f"Position of {group}", link("/position", group=group, month=month))
    return visit.show("documents/explanation.html", lines=lines, source=source)


@router.get("/drafts/file")
@allow(*ROLES)
def draft_file(
    visit: Visiting,
    month: MonthIn,
    group: Id | None = None,
    meter: Id | None = None,
    form: copies.Form = "pdf",
    as_of: Day | None = None,
    estimate: bool = True,
) -> Response:
    asked = (visit.ctx, visit.caller, _party(group, meter), month, form)
    return attachment(copies.draft_copy(*asked, as_of=as_of, estimate=estimate))


def _party(group: str | None, meter: str | None) -> Party:
    if group:
        return Party("group", group)
    if meter:
        return Party("meter", meter)
    raise NotFound("Name a group or a meter.")
