"""Making a statement's proof pack, and checking one."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from balancing.documents.print_model import Party
from balancing.documents.proof import pack
from balancing.documents.proof.settled_month import UNREADABLE, SettledMonth, not_a_pack, read_rows
from balancing.documents.worked_month import WorkedMonth
from balancing.errors import Refused
from balancing.services.core.downloads import ZIP, File
from balancing.services.documents import print_models
from balancing.services.documents.drafting import folder_draft, model_of
from balancing.services.documents.printing import draft_stem
from balancing.services.settlement import issued
from balancing.store.database import Database
from balancing.tariff.files import load_tariffs


@dataclass(frozen=True)
class Pack:
    name: str
    files: dict[str, bytes]  # by path

    def zipped(self) -> File:
        return File(f"{self.name}.zip", ZIP, pack.zipped(self.files))


@dataclass(frozen=True)
class PackCheck:
    total: int  # cents, as worked out here
    differences: list[str]  # none if it agrees


def proof_pack(db: Database, number: str, *, only: Party | None = None) -> Pack:
    """For a statement; or for an adjustment to one, whose pack gives the month as corrected."""
    document = None if print_models.is_invoice(number) else issued.find_document(db, number, only)
    if document is None or document.subject != "statement":
        raise Refused("no_pack", f"Only a statement has a proof pack, and {number} is not one.")
    worked = print_models.rework(db, document)
    model = print_models.reworked_model(db, document, worked)
    if model.documents.is_empty():
        raise Refused("no_pack", f"{number} takes the whole statement back, so it has no inputs.")
    title = f"{document.original} as corrected by {number}" if document.original else number
    return Pack(f"{number}-proof", pack.pack_files(worked, model, title))


def draft_proof_pack(draft: WorkedMonth, group: str, *, only: Party | None = None) -> Pack:
    party = Party("group", group)
    files = pack.pack_files(draft, model_of(draft, party, only), "a draft statement")
    return Pack(f"{draft_stem(draft, party)}-proof", files)


def check_pack(folder: Path) -> PackCheck:
    """Settle an unzipped pack, with no database, and compare it with what the pack expects."""
    settled = SettledMonth.read(folder)
    try:
        lines = read_rows(folder / pack.EXPECTED)
        expected = Counter(tuple(line[name] for name in pack.CHARGED) for line in lines)
    except UNREADABLE as error:
        raise not_a_pack(folder, pack.EXPECTED) from error
    book = load_tariffs(folder / "tariffs")
    settlement = folder_draft(folder, book, settled.month, as_of=settled.as_of).settlement
    found = Counter(pack.charged_as_text(settlement.statements).rows())
    differences = [f"Held: {reason}" for reason in settlement.holds["reason"]]
    for side, lone in (("Expected", expected - found), ("Worked out", found - expected)):
        differences += [f"{side}: {c}, {q} Dth × {r} = {a}" for c, q, r, a in lone.elements()]
    return PackCheck(int(settlement.statements["amount"].sum()), differences)
