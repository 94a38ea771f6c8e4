"""Drafts to print or explain, from files or from the database."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl

from balancing.documents.folio import Folio, Party
from balancing.documents.proof.settled_month import pack_carry
from balancing.documents.worked import Worked
from balancing.errors import NotFound, Refused
from balancing.gasday import Month
from balancing.intake import read_folder
from balancing.rules.supplier.system import DISCREETLY, NAMING_A_GROUP
from balancing.services.books.drafts import Inputs, load_inputs
from balancing.services.documents.viewing import may_see
from balancing.store.database import Database
from balancing.store.facts import matching
from balancing.store.runs import issued_carry
from balancing.tariff.book import TariffBook


def folder_draft(
    folder: Path,
    book: TariffBook,
    month: Month,
    *,
    as_of: date | None = None,
    estimate: bool = False,
) -> Worked:
    facts = read_folder(folder, book).facts
    return worked_out(Inputs(facts, book, month, pack_carry(folder, facts), estimate), as_of)


def database_draft(
    db: Database,
    book: TariffBook,
    month: Month,
    party: Party | None = None,
    *,
    as_of: date | None = None,
    estimate: bool = False,
) -> Worked:
    """The month on today's facts: whole, or far quicker for one party."""
    with db.read() as session:
        ids: dict[str, list[str] | None] = {"groups": None, "meters": None}
        if party:
            key = "group" if party.subject == "statement" else "meter"
            rows = matching(session, f"{key}s", **{party.kind: party.id})
            if not rows:
                raise _no_draft(party, month)
            ids = {"groups": [], "meters": [], f"{key}s": [row[key] for row in rows]}
        inputs = load_inputs(
            session,
            book,
            month,
            carry=issued_carry(session),
            as_of=as_of,
            estimate=estimate,
            groups=ids["groups"],
            meters=ids["meters"],
        )
    return worked_out(inputs, as_of)


def worked_out(inputs: Inputs, as_of: date | None = None) -> Worked:
    return Worked.of(inputs.facts, inputs.book, inputs.settle(as_of), inputs.carry, inputs.estimate)


def folio_of(draft: Worked, party: Party, only: Party | None) -> Folio:
    """A party's part of a draft. Raises NotFound, or Refused if all of it is held."""
    folio = draft.folio.of(party)
    accounts = [*folio.documents["account"], *folio.holds["account"]]
    if not accounts or not may_see(only, party.subject, accounts[0]):
        raise _no_draft(party, draft.month)
    if only:
        reason = pl.col("reason").str.replace(NAMING_A_GROUP, DISCREETLY)
        folio = replace(folio, holds=folio.holds.with_columns(reason))
    if folio.documents.is_empty():
        held = folio.holds.row(0, named=True)
        raise Refused(
            "held", f"The {held['subject']} of {held['party']} is held: {held['reason']}."
        )
    return folio


def _no_draft(party: Party, month: Month) -> NotFound:
    return NotFound(f"There is no {party.subject} for {party} in {month}.")
