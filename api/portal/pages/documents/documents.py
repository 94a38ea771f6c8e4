"""Statements, bills and invoices, their files, and how each line was worked out."""

from contextlib import suppress
from functools import partial
from typing import Literal

from fastapi import Response

from api.http.downloads import attachment
from api.http.fields import Day, Id, MonthIn, Serial
from api.portal import Listed, Nav, Req, allow, link, new_router
from balancing.documents.print_model import Party
from balancing.errors import NotFound
from balancing.services.core.access import ADMIN, CUSTOMER, ROLES, SETTLEMENT, SUPPLIER, viewer
from balancing.services.core.paging import Paging
from balancing.services.documents import downloads, issued_documents
from balancing.services.documents.issued_documents import READERS
from balancing.services.receivables import accounts
from balancing.services.receivables.accounts import Holder
from balancing.services.settlement.issued import Filter

_MOST_ROWS = 250  # of each list of inputs. The API gives more, and a proof pack has them all.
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
    req: Req,
    listed: Listed,
    month: MonthIn | None = None,
    kind: Literal["statement", "bill", "adjustment"] | None = None,
    party: Id | None = None,
) -> Response:
    which = Filter(month, None, None, listed.search, kind, party)
    found = partial(issued_documents.list_documents, req.ctx, req.caller, which, listed.paging)
    is_slow = req.caller.is_staff and (listed.search or kind) and not (month or party)
    return req.show(
        "documents/list.html", documents=found, month=month, party=party, is_slow=is_slow
    )


@router.get("/documents/{document}")
@allow(*READERS)
def document(req: Req, listed: Listed, document: Id) -> Response:
    stored, changes = issued_documents.get_document(req.ctx, req.caller, document), None
    if stored.kind == "adjustment" and req.caller.may(SETTLEMENT):
        changes = issued_documents.changes_behind(req.ctx, req.caller, document, listed.paging)
    return req.show("documents/document.html", stored=stored, changes=changes)


@router.get("/documents/{document}/file")
@allow(*READERS)
def document_file(req: Req, document: Id, form: downloads.FileFormat = "pdf") -> Response:
    """An invoice's too."""
    return attachment(downloads.issued_file(req.ctx, req.caller, document, form))


@router.get("/documents/{document}/explanation")
@allow(*READERS)
def explanation(
    req: Req, document: Id, line: Serial | None = None, code: Id | None = None
) -> Response:
    brief = not (line or code)
    lines = downloads.explain_issued(
        req.ctx, req.caller, document, line=line, code=code, most_rows=_MOST_ROWS, brief=brief
    )
    source = (document, link("/documents", document))
    return req.show(
        "documents/explanation.html", lines=lines, source=source, brief=brief, issued=document
    )


@router.get("/invoices")
@allow(*READERS)
def invoices(
    req: Req, listed: Listed, month: MonthIn | None = None, holder: Holder | None = None
) -> Response:
    ctx, caller, activity = req.ctx, req.caller, None
    found = issued_documents.list_invoices(
        ctx, caller, Filter(month, holder, None, listed.search), listed.paging
    )
    if own := viewer(caller):
        with suppress(NotFound):  # it has no group or meter yet
            activity = accounts.activity(ctx, caller, own.kind, own.id, RECENT).items
    return req.show("documents/invoices.html", invoices=found, month=month, activity=activity)


@router.get("/invoices/{invoice}")
@allow(*READERS)
def invoice(req: Req, listed: Listed, invoice: Id) -> Response:
    stored = issued_documents.get_invoice(req.ctx, req.caller, invoice)
    return req.show("documents/invoice.html", stored=stored, documents=listed.of(stored.documents))


@router.get("/drafts/explanation")
@allow(*ROLES)
def draft_explanation(
    req: Req,
    month: MonthIn,
    group: Id | None = None,
    meter: Id | None = None,
    line: Serial | None = None,
    code: Id | None = None,
    as_of: Day | None = None,
    estimate: bool = True,
) -> Response:
    brief = not (line or code)
    lines = downloads.explain_draft(
        *(req.ctx, req.caller, _party(group, meter), month),
        line=line,
        code=code,
        as_of=as_of,
        estimate=estimate,
        most_rows=_MOST_ROWS,
        brief=brief,
    )
    source = (f"Meter {meter}", link("/meters/usage", meter=meter, month=month))
    if group:
        source = (f"Position of {group}", link("/position", group=group, month=month))
    return req.show("documents/explanation.html", lines=lines, source=source, brief=brief)


@router.get("/drafts/file")
@allow(*ROLES)
def draft_file(
    req: Req,
    month: MonthIn,
    group: Id | None = None,
    meter: Id | None = None,
    form: downloads.FileFormat = "pdf",
    as_of: Day | None = None,
    estimate: bool = True,
) -> Response:
    asked = (req.ctx, req.caller, _party(group, meter), month, form)
    return attachment(downloads.draft_file(*asked, as_of=as_of, estimate=estimate))


def _party(group: str | None, meter: str | None) -> Party:
    if group:
        return Party("group", group)
    if meter:
        return Party("meter", meter)
    raise NotFound("Name a group or a meter.")
