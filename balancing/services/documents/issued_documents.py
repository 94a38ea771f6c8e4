"""Issued statements, bills, adjustments and invoices, for settlement and for whom they are to."""

from dataclasses import dataclass, replace
from datetime import date, datetime

from balancing.errors import NotFound
from balancing.rules.invoicing.invoices import HOLDERS
from balancing.services.core.access import (
    CUSTOMER,
    SETTLEMENT,
    SUPPLIER,
    Caller,
    may_see,
    require,
    viewer,
)
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents, MonthName, Therms
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, frame_page, shaped
from balancing.services.receivables.entries import LedgerEntry, entry_record
from balancing.services.settlement import issued
from balancing.services.settlement.changed_inputs import changed_inputs
from balancing.services.settlement.issued import Document, Filter, Invoice
from balancing.services.settlement.lines import GasBalance, Line, PositionDay

READERS = (SUPPLIER, CUSTOMER, SETTLEMENT)


@dataclass(frozen=True)
class DocumentHead:
    number: str
    kind: str  # statement, bill or adjustment
    subject: str  # statement or bill: what it is, or what it adjusts
    month: MonthName
    party: str
    account: str
    schedule: str
    first_day: date
    last_day: date
    therms: Therms
    estimated: bool
    amount: Cents
    issued_on: date
    due_on: date
    invoice: str
    original: str | None
    final: bool  # the customer's service at the meter ends with it


@dataclass(frozen=True)
class WholeDocument(DocumentHead):
    lines: list[Line]
    balance: GasBalance | None
    days: list[PositionDay]
    family: list[DocumentHead]  # the original and its adjustments
    entries: list[LedgerEntry]  # its waivers and late charge


@dataclass(frozen=True)
class ChangedInput:
    table: str
    key: str
    change: str  # added, changed or withdrawn
    detail: str | None
    file: str | None
    row: int | None
    recorded_by: str | None
    recorded_at: datetime | None
    reason: str | None


@dataclass(frozen=True)
class InvoiceHead:
    number: str
    holder: str
    account: str
    month: MonthName
    previous_balance: Cents
    amount: Cents
    total_due: Cents
    issued_on: date
    due_on: date


@dataclass(frozen=True)
class WholeInvoice(InvoiceHead):
    documents: list[DocumentHead]
    entries: list[LedgerEntry]  # payments, waivers and late charges since the one before


def list_documents(
    ctx: Context, caller: Caller, which: Filter, paging: Paging = FIRST_PAGE
) -> Page[DocumentHead]:
    """Newest run first."""
    which = _narrowed(caller, which)
    found = issued.list_documents(ctx.db, which, limit=paging.limit, offset=paging.offset)
    total = issued.count_documents(ctx.db, which)
    return Page([_head(one) for one in found], total, paging.limit, paging.offset)


def list_invoices(
    ctx: Context, caller: Caller, which: Filter, paging: Paging = FIRST_PAGE
) -> Page[InvoiceHead]:
    """Suppliers' invoices and customers' summary bills, newest run first."""
    which = _narrowed(caller, which)
    found = issued.list_invoices(ctx.db, which, limit=paging.limit, offset=paging.offset)
    total = issued.count_invoices(ctx.db, which)
    return Page([_invoice_head(one) for one in found], total, paging.limit, paging.offset)


def get_document(ctx: Context, caller: Caller, number: str) -> WholeDocument:
    require(caller, *READERS)
    only = viewer(caller)
    stored = issued.get_document(ctx.db, number, only)
    party = stored.document.party
    return WholeDocument(
        **vars(_head(stored.document)),
        lines=[shaped(Line, row) for row in stored.lines.to_dicts()],
        balance=shaped(GasBalance, vars(stored.balance)) if stored.balance else None,
        days=[shaped(PositionDay, row, group=party) for row in stored.positions.to_dicts()],
        family=[
            _head(one) for one in stored.family if may_see(only, HOLDERS[one.subject], one.account)
        ],
        entries=[entry_record(e) for e in stored.entries if may_see(only, e.holder, e.account)],
    )


def changes_behind(
    ctx: Context, caller: Caller, number: str, paging: Paging = FIRST_PAGE
) -> Page[ChangedInput]:
    """The inputs that changed to give an adjustment. They can name other parties' rows."""
    require(caller, SETTLEMENT)
    return frame_page(ChangedInput, changed_inputs(ctx.db, number), paging)


def get_invoice(ctx: Context, caller: Caller, number: str) -> WholeInvoice:
    require(caller, *READERS)
    stored = issued.get_invoice(ctx.db, number, viewer(caller))
    return WholeInvoice(
        **vars(_invoice_head(stored.invoice)),
        documents=[_head(one) for one in stored.documents],
        entries=[entry_record(entry) for entry in stored.entries],
    )


def _narrowed(caller: Caller, which: Filter) -> Filter:
    require(caller, *READERS)
    if not (own := viewer(caller)):
        return which
    holder, account = which.holder or own.kind, which.account or own.id
    if not may_see(own, holder, account):
        raise NotFound(f"No {holder} is named {account}.")
    return replace(which, holder=holder, account=account)


def _head(document: Document) -> DocumentHead:
    return shaped(DocumentHead, vars(document), therms=document.usage)


def _invoice_head(invoice: Invoice) -> InvoiceHead:
    return shaped(InvoiceHead, vars(invoice), total_due=invoice.total_due)
