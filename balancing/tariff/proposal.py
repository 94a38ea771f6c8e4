"""Proposed tariff files, laid over the present ones."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, TypeVar

from balancing.errors import BadInput, Fault
from balancing.gasday import FIRST_YEAR, FOREVER
from balancing.tariff.book import TariffBook
from balancing.tariff.parse import parse_tariffs
from balancing.tariff.schedule import Schedule

Some = TypeVar("Some", bound=Schedule[Any])


@dataclass(frozen=True)
class Proposal:
    book: TariffBook
    changed: list[str]  # the ids whose terms differ from the present ones
    added: list[str]  # the ids that are new, and so have no group or meter yet


def propose(
    present: TariffBook, texts: Mapping[str, str], terms_of: date | None = None
) -> Proposal:
    """Each file replaces the one with its id. Raises BadInput.

    With `terms_of`, what changes has that day's version on every day, so that a filing for next
    year can be tried on last year.
    """
    replaced = {_id_in(text) for text in texts.values()}
    kept = {name: present.texts[name] for id_, name in present.files.items() if id_ not in replaced}
    book = parse_tariffs(kept | {f"proposed/{name}": text for name, text in texts.items()})
    before, after = present.schedules, book.schedules
    changed = sorted(id_ for id_ in before if after[id_] != before[id_])
    faults = [
        Fault(book.files[id_], f"kind: {id_} is in use as another kind; give this a new id")
        for id_ in changed
        if type(after[id_]) is not type(before[id_])
    ]
    if terms_of:
        faults += [
            Fault(book.files[id_], f"has no version in force for {terms_of}")
            for id_ in changed
            if after[id_].on(terms_of) is None
        ]
    if faults:
        raise BadInput(faults)
    if terms_of:
        book = replace(
            book,
            tariffs=_throughout(book.tariffs, changed, terms_of),
            rates=_throughout(book.rates, changed, terms_of),
            plans=_throughout(book.plans, changed, terms_of),
        )
    return Proposal(book, changed, sorted(after.keys() - before.keys()))


def _id_in(text: str) -> str | None:
    try:
        return str(tomllib.loads(text).get("id"))
    except tomllib.TOMLDecodeError:
        return None  # `parse_tariffs` names the fault


def _throughout(schedules: dict[str, Some], ids: list[str], day: date) -> dict[str, Some]:
    def stretched(schedule: Some) -> Some:
        version = next(each for each in schedule.versions if each.effective <= day <= each.until)
        always = replace(version, effective=date(FIRST_YEAR - 1, 1, 1), until=FOREVER)
        return replace(schedule, versions=(always,))

    return {id_: stretched(each) if id_ in ids else each for id_, each in schedules.items()}
