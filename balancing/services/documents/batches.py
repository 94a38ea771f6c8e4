"""A month's documents together, as files to send."""

from collections.abc import Iterable, Iterator

import polars as pl

from balancing.documents.folio import Folio, Party
from balancing.documents.worked import Worked
from balancing.errors import Refused
from balancing.gasday import Month
from balancing.services.documents import folios, printing, proofs
from balancing.services.documents.viewing import File
from balancing.store.database import Database


def numbered_files(db: Database, numbers: Iterable[str]) -> Iterator[File]:
    """Each document's PDF and workbook, and a statement's proof pack."""
    for number in numbers:
        yield printing.pdf(db, number)
        yield printing.workbook(db, number)
        yield from _pack(db, number)


def issued_files(db: Database, month: Month, party: Party | None, *, bills: bool) -> Iterator[File]:
    """The month's workbook, and a PDF of each document and invoice. Bills can be many."""
    yield printing.month_workbook(db, month, only=party)
    documents = _wanted(folios.month_folio(db, month, party), party, bills)
    for number in documents["number"]:
        yield printing.pdf(db, number)
        yield from _pack(db, number)
    if not party or party.is_account:
        for number in documents["invoice"].unique(maintain_order=True):
            yield printing.pdf(db, number)


def draft_files(draft: Worked, party: Party | None, *, bills: bool) -> Iterator[File]:
    yield printing.draft_workbook(draft, party)
    documents = _wanted(draft.folio.of(party) if party else draft.folio, party, bills)
    for subject, name in documents.select("subject", "party").rows():
        yield printing.draft_pdf(draft, Party.of_document(subject, name))
        if subject == "statement":
            yield proofs.draft_proof_pack(draft, name).zipped()
    if not party or party.is_account:
        for account in documents.select("subject", "account").unique(maintain_order=True).rows():
            yield printing.draft_pdf(draft, Party.of_account(*account))


def _wanted(folio: Folio, party: Party | None, bills: bool) -> pl.DataFrame:
    return folio.documents if bills or party else folio.documents.filter(subject="statement")


def _pack(db: Database, number: str) -> Iterator[File]:
    try:
        yield proofs.proof_pack(db, number).zipped()
    except Refused as refusal:
        if refusal.reason != "no_pack":
            raise
