"""PDFs, workbooks, proof packs and explanations for a caller, as issued or as a draft."""

from datetime import date
from typing import Literal

from balancing.documents.explain.explanation import Explanation
from balancing.documents.print_model import Party
from balancing.documents.worked_month import WorkedMonth
from balancing.errors import NotFound, Refused
from balancing.gasday import Month
from balancing.services.core.access import (
    CUSTOMER,
    SETTLEMENT,
    STAFF,
    SUPPLIER,
    Caller,
    require,
    viewer,
    visible_group,
    visible_meter,
)
from balancing.services.core.context import Context
from balancing.services.core.downloads import File
from balancing.services.core.settings import letterhead
from balancing.services.documents import drafting, explaining, printing, proofs
from balancing.services.documents.issued_documents import READERS

FileFormat = Literal["pdf", "xlsx", "proof"]
MOST_ROWS = 1000  # of each list of inputs in an explanation


def issued_file(ctx: Context, caller: Caller, number: str, form: FileFormat) -> File:
    """Of a statement, bill, adjustment, invoice or summary bill."""
    require(caller, *READERS)
    if form == "proof":
        return proofs.proof_pack(ctx.db, number, only=viewer(caller)).zipped()
    return (printing.pdf if form == "pdf" else printing.workbook)(
        ctx.db, number, only=viewer(caller)
    )


def sent_pdf(ctx: Context, caller: Caller, invoice: str) -> File:
    """An invoice with its documents, as it is e-mailed and printed."""
    require(caller, *READERS)
    (pages,) = printing.sent_pages(ctx.db, [invoice], viewer(caller))
    return printing.pages_pdf(invoice, pages, letterhead(ctx.db))


def month_workbook(ctx: Context, caller: Caller, month: Month) -> File:
    """All that was issued for a month, of what the caller may see."""
    require(caller, *READERS)
    return printing.month_workbook(ctx.db, month, only=viewer(caller))


def explain_issued(
    ctx: Context,
    caller: Caller,
    number: str,
    *,
    line: int | None = None,
    code: str | None = None,
    most_rows: int = MOST_ROWS,
    brief: bool = False,
) -> list[Explanation]:
    require(caller, *READERS)
    return explaining.explain_document(
        ctx.db, number, line=line, code=code, only=viewer(caller), most_rows=most_rows, brief=brief
    )


def draft_file(
    ctx: Context,
    caller: Caller,
    party: Party,
    month: Month,
    form: FileFormat,
    *,
    as_of: date | None = None,
    estimate: bool = True,
) -> File:
    """Of a group's statement or a meter's bill, on today's facts."""
    draft, only = _draft(ctx, caller, party, month, as_of, estimate), viewer(caller)
    if form != "proof":
        return (printing.draft_pdf if form == "pdf" else printing.draft_workbook)(
            draft, party, only=only, db=ctx.db
        )
    if party.kind != "group":
        raise Refused("no_pack", "Only a statement has a proof pack.")
    return proofs.draft_proof_pack(draft, party.id, only=only).zipped()


def explain_draft(
    ctx: Context,
    caller: Caller,
    party: Party,
    month: Month,
    *,
    line: int | None = None,
    code: str | None = None,
    as_of: date | None = None,
    estimate: bool = True,
    most_rows: int = MOST_ROWS,
    brief: bool = False,
) -> list[Explanation]:
    draft = _draft(ctx, caller, party, month, as_of, estimate)
    return explaining.explain_draft(
        draft, party, line=line, code=code, only=viewer(caller), most_rows=most_rows, brief=brief
    )


def _draft(
    ctx: Context, caller: Caller, party: Party, month: Month, as_of: date | None, estimate: bool
) -> WorkedMonth:
    with ctx.db.read() as session:
        if party.kind == "group":
            require(caller, SUPPLIER, *STAFF)
            visible_group(session, caller, party.id)
        elif party.kind == "meter":
            require(caller, CUSTOMER, SETTLEMENT)
            visible_meter(session, caller, party.id)
        else:
            raise NotFound("Name a group or a meter.")
    return drafting.database_draft(ctx.db, ctx.book, month, party, as_of=as_of, estimate=estimate)
