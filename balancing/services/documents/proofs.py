"""Making a statement's proof pack, and checking one."""

import csv
from collections import Counter
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from balancing import units
from balancing.documents.folio import Party
from balancing.documents.proof import pack
from balancing.documents.worked import Worked
from balancing.errors import BadInput, Fault, Refused
from balancing.gasday import Month
from balancing.intake import read_folder
from balancing.rules.scope import NO_ISSUED_CARRY
from balancing.rules.settle import settle
from balancing.services.documents import folios
from balancing.services.documents.drafting import folio_of
from balancing.services.documents.printing import draft_stem
from balancing.services.documents.viewing import ZIP, File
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
    document = None if folios.is_invoice(number) else folios.find(db, number, only)
    if document is None or document.subject != "statement":
        raise Refused("no_pack", f"Only a statement has a proof pack, and {number} is not one.")
    worked = folios.rework(db, document)
    folio = folios.reworked_folio(db, document, worked)
    if folio.documents.is_empty():
        raise Refused("no_pack", f"{number} takes the whole statement back, so it has no inputs.")
    title = f"{document.original} as corrected by {number}" if document.original else number
    return Pack(f"{number}-proof", pack.pack_files(worked, folio, title))


def draft_proof_pack(draft: Worked, group: str, *, only: Party | None = None) -> Pack:
    party = Party("group", group)
    files = pack.pack_files(draft, folio_of(draft, party, only), "a draft statement")
    return Pack(f"{draft_stem(draft, party)}-proof", files)


def check_pack(folder: Path) -> PackCheck:
    """Settle an unzipped pack, with no database, and compare it with what the pack expects."""
    try:
        (terms,), lines = _rows(folder / pack.TERMS), _rows(folder / pack.EXPECTED)
        month, issued = Month.parse(terms["month"]), terms["issued_carry_dth"]
        as_of = date.fromisoformat(terms["as_of"]) if terms["as_of"] else None
        carried = [units.scaled(issued, units.DTH)] if issued else []
        expected = Counter(tuple(line[name] for name in pack.CHARGED) for line in lines)
    except (OSError, ValueError, KeyError, TypeError, csv.Error) as error:
        cause = (
            f"is not an unzipped proof pack with its expected/ files as they were made ({error})"
        )
        raise BadInput([Fault(str(folder), cause)]) from error
    book = load_tariffs(folder / "tariffs")
    facts = read_folder(folder, book).facts
    own = facts.groups.filter(~pl.col("external"))["group"]
    carry = [(group, month.first_day, gas) for group in own for gas in carried]
    settlement = settle(
        *(facts, book, month),
        as_of=as_of,
        issued_carry=pl.DataFrame(carry, NO_ISSUED_CARRY.schema, orient="row"),
        bills=False,
    )
    found = Counter(pack.charged_as_text(settlement.statements).rows())
    differences = [f"Held: {reason}" for reason in settlement.holds["reason"]]
    for side, lone in (("Expected", expected - found), ("Worked out", found - expected)):
        differences += [f"{side}: {c}, {q} Dth × {r} = {a}" for c, q, r, a in lone.elements()]
    return PackCheck(int(settlement.statements["amount"].sum()), differences)


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
