"""PDFs, workbooks, proof packs and explanations."""

from typing import Literal

from fastapi import Response

from api.http import Ctx, Who, allow, new_router
from api.http.downloads import attachment, gives
from api.http.fields import Day, Id, MonthIn, Serial
from balancing.documents.explain.explanation import Explanation
from balancing.documents.print_model import Party
from balancing.services.core.access import CUSTOMER, SETTLEMENT, STAFF, SUPPLIER
from balancing.services.core.downloads import PDF, XLSX, ZIP
from balancing.services.documents import downloads
from balancing.services.documents.downloads import FileFormat
from balancing.services.documents.issued_documents import READERS

router = new_router("Documents")
Printed = Literal["pdf", "xlsx"]


@router.get("/documents/{document}/file", **gives(PDF, XLSX, ZIP))
@allow(*READERS)
def document_file(ctx: Ctx, caller: Who, document: Id, format: FileFormat = "pdf") -> Response:
    """A statement's `proof` pack has all that is needed to work it out again."""
    return attachment(downloads.issued_file(ctx, caller, document, format))


@router.get("/documents/{document}/explanation")
@allow(*READERS)
def explain_document(
    ctx: Ctx, caller: Who, document: Id, line: Serial | None = None, code: Id | None = None
) -> list[Explanation]:
    """Each line's arithmetic, rules, tariff clauses and input rows."""
    return downloads.explain_issued(ctx, caller, document, line=line, code=code)


@router.get("/invoices/{invoice}/file", **gives(PDF, XLSX))
@allow(*READERS)
def invoice_file(ctx: Ctx, caller: Who, invoice: Id, format: Printed = "pdf") -> Response:
    return attachment(downloads.issued_file(ctx, caller, invoice, format))


@router.get("/invoices/{invoice}/sent-file", **gives(PDF))
@allow(*READERS)
def sent_file(ctx: Ctx, caller: Who, invoice: Id) -> Response:
    """The invoice with its statements or bills, as it is e-mailed and printed."""
    return attachment(downloads.sent_pdf(ctx, caller, invoice))


@router.get("/months/{month}/workbook", **gives(XLSX))
@allow(*READERS)
def month_workbook(ctx: Ctx, caller: Who, month: MonthIn) -> Response:
    """All that was issued for the month, of what the caller may see."""
    return attachment(downloads.month_workbook(ctx, caller, month))


@router.get("/groups/{group}/statement/file", **gives(PDF, XLSX, ZIP))
@allow(SUPPLIER, *STAFF)
def draft_statement_file(
    ctx: Ctx,
    caller: Who,
    group: Id,
    month: MonthIn,
    format: FileFormat = "pdf",
    as_of: Day | None = None,
    estimate: bool = True,
) -> Response:
    party = Party("group", group)
    return attachment(
        downloads.draft_file(ctx, caller, party, month, format, as_of=as_of, estimate=estimate)
    )


@router.get("/groups/{group}/statement/explanation")
@allow(SUPPLIER, *STAFF)
def explain_draft_statement(
    ctx: Ctx,
    caller: Who,
    group: Id,
    month: MonthIn,
    line: Serial | None = None,
    as_of: Day | None = None,
    estimate: bool = True,
) -> list[Explanation]:
    """For a month under way, give the live statement's `as_of`."""
    party = Party("group", group)
    return downloads.explain_draft(
        ctx, caller, party, month, line=line, as_of=as_of, estimate=estimate
    )


@router.get("/meters/{meter}/bill/file", **gives(PDF, XLSX))
@allow(CUSTOMER, SETTLEMENT)
def draft_bill_file(
    ctx: Ctx, caller: Who, meter: Id, month: MonthIn, format: Printed = "pdf", estimate: bool = True
) -> Response:
    party = Party("meter", meter)
    return attachment(downloads.draft_file(ctx, caller, party, month, format, estimate=estimate))


@router.get("/meters/{meter}/bill/explanation")
@allow(CUSTOMER, SETTLEMENT)
def explain_draft_bill(
    ctx: Ctx,
    caller: Who,
    meter: Id,
    month: MonthIn,
    line: Serial | None = None,
    estimate: bool = True,
) -> list[Explanation]:
    party = Party("meter", meter)
    return downloads.explain_draft(ctx, caller, party, month, line=line, estimate=estimate)
