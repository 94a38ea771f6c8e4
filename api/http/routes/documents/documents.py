"""What was issued."""

from typing import Literal

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Id, MonthIn, Search
from balancing.services.core.access import SETTLEMENT
from balancing.services.core.paging import Page
from balancing.services.documents import issued_documents
from balancing.services.documents.issued_documents import READERS
from balancing.services.receivables.accounts import Holder
from balancing.services.settlement.issued import Filter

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
) -> Page[issued_documents.DocumentHead]:
    which = Filter(month, holder, account, search, kind, party)
    return issued_documents.list_documents(ctx, caller, which, paging)


@router.get("/documents/{document}")
@allow(*READERS)
def get_document(ctx: Ctx, caller: Who, document: Id) -> issued_documents.WholeDocument:
    return issued_documents.get_document(ctx, caller, document)


@router.get("/documents/{document}/changes")
@allow(SETTLEMENT)
def changed_inputs(
    ctx: Ctx, caller: Who, document: Id, paging: Paged
) -> Page[issued_documents.ChangedInput]:
    """The input rows behind an adjustment."""
    return issued_documents.changes_behind(ctx, caller, document, paging)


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
) -> Page[issued_documents.InvoiceHead]:
    """Suppliers' invoices and customers' summary bills."""
    return issued_documents.list_invoices(
        ctx, caller, Filter(month, holder, account, search), paging
    )


@router.get("/invoices/{invoice}")
@allow(*READERS)
def get_invoice(ctx: Ctx, caller: Who, invoice: Id) -> issued_documents.WholeInvoice:
    return issued_documents.get_invoice(ctx, caller, invoice)
