"""PDFs and workbooks."""

from balancing.documents.excel import workbook as excel
from balancing.documents.numbers import month_name
from balancing.documents.pdf.document import document_page
from balancing.documents.pdf.invoice import invoice_page
from balancing.documents.pdf.render import render
from balancing.documents.print_model import INVOICE_NAMES, Party, PrintModel
from balancing.documents.worked_month import WorkedMonth
from balancing.gasday import Month
from balancing.services.core.downloads import PDF, XLSX, File, file_stem
from balancing.services.documents import print_models
from balancing.services.documents.drafting import model_of
from balancing.services.settlement import issued
from balancing.store.database import Database
from config.letterhead import Letterhead


def pdf(db: Database, number: str, *, only: Party | None = None) -> File:
    """A statement, bill, adjustment, invoice or summary bill."""
    page = invoice_page if print_models.is_invoice(number) else document_page
    return File(f"{number}.pdf", PDF, render(page(_issued(db, number, only)), Letterhead()))


def workbook(db: Database, number: str, *, only: Party | None = None) -> File:
    model = _issued(db, number, only)
    invoice = INVOICE_NAMES[model.heading["subject"]]
    kind = invoice if print_models.is_invoice(number) else model.heading["kind"].capitalize()
    return _workbook(number, f"{kind} {number}", model)


def month_workbook(db: Database, month: Month, *, only: Party | None = None) -> File:
    """All that has been issued for a month, adjustments too."""
    stem = f"{month}-{file_stem(only)}" if only else str(month)
    return _workbook(
        stem, f"Issued for {month_name(month)}", print_models.month_model(db, month, only)
    )


def draft_pdf(draft: WorkedMonth, party: Party, *, only: Party | None = None) -> File:
    """A group's statement, a meter's bills, a supplier's invoice or a customer's summary bill."""
    model = model_of(draft, party, only)
    page, *more = [invoice_page(model)] if party.is_account else map(document_page, model.each())
    return File(f"{draft_stem(draft, party)}.pdf", PDF, render(page, Letterhead(), *more))


def draft_workbook(
    draft: WorkedMonth, party: Party | None = None, *, only: Party | None = None
) -> File:
    """A party's draft, or the whole month's."""
    party = party or only
    model = model_of(draft, party, only) if party else draft.print_model
    title = f"Draft for {month_name(draft.month)}" + (f", {party}" if party else "")
    return _workbook(draft_stem(draft, party), title, model)


def draft_stem(draft: WorkedMonth, party: Party | None) -> str:
    return f"draft-{draft.month}" + (f"-{file_stem(party)}" if party else "")


def _issued(db: Database, number: str, only: Party | None) -> PrintModel:
    if print_models.is_invoice(number):
        return print_models.invoice_model(db, number, only)
    return print_models.document_model(db, issued.find_document(db, number, only))


def _workbook(stem: str, title: str, model: PrintModel) -> File:
    return File(f"{stem}.xlsx", XLSX, excel.workbook(model, title, Letterhead().utility_name))
