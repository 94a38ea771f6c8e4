"""What was issued."""

from typing import Literal

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Id, MonthIn, Search
from balancing.services.access import SETTLEMENT
from balancing.services.books.issued import Filter
from balancing.services.closing import papers
from balancing.services.closing.papers import READERS
from balancing.services.closing.receivables import Holder
from balancing.services.paging import Page

router = new_router("Documents")


@router.get("/documents")
@allow(*READERS)
def list_documents(
    ctx: Ctx,
    caller: Who,
    paging: Paged,
    month: MonthIn | None = None,
    holder: Holder | None = None,
    account: Id | None = None,
    search: Search | None = None,
    kind: Literal["statement", "bill", "adjustment"] | None = None,
    party: Id | None = None,
) -> Page[papers.DocumentHead]:
    which = Filter(month, holder, account, search, kind, party)
    return papers.list_documents(ctx, caller, which, paging)


@router.get("/documents/{document}")
@allow(*READERS)
def get_document(ctx: Ctx, caller: Who, document: Id) -> papers.WholeDocument:
    return papers.get_document(ctx, caller, document)


@router.get("/documents/{document}/changes")
@allow(SETTLEMENT)
def changed_inputs(ctx: Ctx, caller: Who, document: Id, paging: Paged) -> Page[papers.ChangedInput]:
    """The input rows behind an adjustment."""
    return papers.changes_behind(ctx, caller, document, paging)


@router.get("/invoices")
@allow(*READERS)
def list_invoices(
    ctx: Ctx,
    caller: Who,
    paging: Paged,
    month: MonthIn | None = None,
    holder: Holder | None = None,
    account: Id | None = None,
    search: Search | None = None,
) -> Page[papers.InvoiceHead]:
    """Suppliers' invoices and customers' summary bills."""
    return papers.list_invoices(ctx, caller, Filter(month, holder, account, search), paging)


@router.get("/invoices/{invoice}")
@allow(*READERS)
def get_invoice(ctx: Ctx, caller: Who, invoice: Id) -> papers.WholeInvoice:
    return papers.get_invoice(ctx, caller, invoice)
