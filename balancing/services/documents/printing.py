"""PDFs and workbooks."""

from balancing.documents.excel import workbook as excel
from balancing.documents.folio import INVOICE_NAMES, Folio, Party
from balancing.documents.numbers import month_name
from balancing.documents.pdf.document import document_page
from balancing.documents.pdf.invoice import invoice_page
from balancing.documents.pdf.render import render
from balancing.documents.worked import Worked
from balancing.gasday import Month
from balancing.services.documents import folios
from balancing.services.documents.drafting import folio_of
from balancing.services.documents.viewing import PDF, XLSX, File, file_stem
from balancing.store.database import Database
from config.letterhead import Letterhead


def pdf(db: Database, number: str, *, only: Party | None = None) -> File:
    """A statement, bill, adjustment, invoice or summary bill."""
    page = invoice_page if folios.is_invoice(number) else document_page
    return File(f"{number}.pdf", PDF, render(page(_issued(db, number, only)), Letterhead()))


def workbook(db: Database, number: str, *, only: Party | None = None) -> File:
    folio = _issued(db, number, only)
    invoice = INVOICE_NAMES[folio.heading["subject"]]
    kind = invoice if folios.is_invoice(number) else folio.heading["kind"].capitalize()
    return _workbook(number, f"{kind} {number}", folio)


def month_workbook(db: Database, month: Month, *, only: Party | None = None) -> File:
    """All that has been issued for a month, adjustments too."""
    stem = f"{month}-{file_stem(only)}" if only else str(month)
    return _workbook(stem, f"Issued for {month_name(month)}", folios.month_folio(db, month, only))


def draft_pdf(draft: Worked, party: Party, *, only: Party | None = None) -> File:
    """A group's statement, a meter's bill, a supplier's invoice or a customer's summary bill."""
    page = (invoice_page if party.is_account else document_page)(folio_of(draft, party, only))
    return File(f"{draft_stem(draft, party)}.pdf", PDF, render(page, Letterhead()))


def draft_workbook(draft: Worked, party: Party | None = None, *, only: Party | None = None) -> File:
    """A party's draft, or the whole month's."""
    party = party or only
    folio = folio_of(draft, party, only) if party else draft.folio
    title = f"Draft for {month_name(draft.month)}" + (f", {party}" if party else "")
    return _workbook(draft_stem(draft, party), title, folio)


def draft_stem(draft: Worked, party: Party | None) -> str:
    return f"draft-{draft.month}" + (f"-{file_stem(party)}" if party else "")


def _issued(db: Database, number: str, only: Party | None) -> Folio:
    if folios.is_invoice(number):
        return folios.invoice_folio(db, number, only)
    return folios.document_folio(db, folios.find(db, number, only))


def _workbook(stem: str, title: str, folio: Folio) -> File:
    return File(f"{stem}.xlsx", XLSX, excel.workbook(folio, title, Letterhead().utility_name))
