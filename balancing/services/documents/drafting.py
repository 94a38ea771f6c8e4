"""Drafts to print or explain, from files or from the database."""

from dataclasses import replace
from datetime import date
from pathlib import Path

from balancing.documents.print_model import Party, PrintModel
from balancing.documents.proof.settled_month import pack_book, pack_carry
from balancing.documents.worked_month import WorkedMonth
from balancing.errors import NotFound, Refused
from balancing.gasday import Month
from balancing.intake import read_folder
from balancing.services.settlement.drafts import Inputs, load_inputs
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
) -> WorkedMonth:
    book = pack_book(folder, book)
    facts = read_folder(folder, book).facts
    carry = pack_carry(folder, facts)
    return worked_out(Inputs(facts, book, month, as_of, carry, estimate, bills=True, groups=None))


def database_draft(
    db: Database,
    book: TariffBook,
    month: Month,
    party: Party | None = None,
    *,
    as_of: date | None = None,
    estimate: bool = False,
) -> WorkedMonth:
    """The month on today's facts: whole, or far quicker for one party."""
    with db.read() as session:
        ids: dict[str, list[str] | None] = {"groups": None, "meters": None}
        if party:
            key = "group" if party.subject == "statement" else "meter"
            rows = matching(session, f"{key}s", **{party.kind: party.id})
            if not rows:
                raise _no_draft(party, month)
            ids = {"groups": [], "meters": [], f"{key}s": sorted({row[key] for row in rows})}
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
    return worked_out(inputs)


def worked_out(inputs: Inputs) -> WorkedMonth:
    return WorkedMonth.of(inputs, inputs.settle(warn=False))


def model_of(draft: WorkedMonth, party: Party, only: Party | None) -> PrintModel:
    """A party's part of a draft. Raises NotFound, or Refused if all of it is held."""
    model = draft.print_model.of(party)
    model = model.of(only) if only else model
    if model.documents.is_empty() and model.holds.is_empty():
        raise _no_draft(party, draft.month)
    if only:
        reasons = draft.settlement.supplier_holds.rename({"document": "subject"})
        model = replace(model, holds=model.holds.update(reasons, on=["party", "subject"]))
    if model.documents.is_empty():
        held = model.holds.row(0, named=True)
        raise Refused(
            "held", f"The {held['subject']} of {held['party']} is held: {held['reason']}."
        )
    return model


def _no_draft(party: Party, month: Month) -> NotFound:
    return NotFound(f"There is no {party.subject} for {party} in {month}.")
