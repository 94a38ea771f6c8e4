"""The tariffs under which a past month is settled again, to show what a change would do."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

from balancing.errors import BadInput, Refused
from balancing.gasday import Month
from balancing.tariff.book import TariffBook
from balancing.tariff.differences import differences, month_named
from balancing.tariff.editing import FigureEntry, with_figure


@dataclass(frozen=True)
class Trial:
    files: list[tuple[str, bytes]]  # those whose terms change, for a what-if
    terms_of: date | None
    as_if_in_force: bool  # the change starts after the month, and is tried as if it had applied


def trial_of(old: TariffBook, new: TariffBook, month: Month, entries: list[FigureEntry]) -> Trial:
    """`entries` are the figures that make `new`, if it was not uploaded."""
    found = [
        change
        for change in differences(old, new)
        if not change.wording_only and _kept(change.id, old, new)
    ]
    ids = sorted({change.id for change in found})
    later = all(not change.starts_by(month.last_day) for change in found)
    terms_of = None
    if found and later and entries:
        new = _as_if_entered(old, entries, month)
    elif found and later:
        terms_of = max(change.first_day for change in found if change.first_day)
        if any(new.schedules[id_].on(terms_of) is None for id_ in ids):
            terms_of, later = None, False  # something ends, which no past month can show
    if ids:  # a changed rate may name a new tariff
        ids += sorted(new.files.keys() - old.files.keys())
    files = [(new.files[id_], new.texts[new.files[id_]].encode()) for id_ in ids]
    return Trial(files, terms_of, bool(found) and later)


def _kept(id_: str, old: TariffBook, new: TariffBook) -> bool:
    return type(old.schedules.get(id_)) is type(new.schedules.get(id_))


def _as_if_entered(book: TariffBook, entries: list[FigureEntry], month: Month) -> TariffBook:
    """Only these figures change, so that other changes since the month do not blur their effect."""
    for entry in entries:
        own = month_named(entry.name)
        # A bill's period may begin in the month before.
        tries = [
            replace(entry, name=entry.name.removesuffix(str(own)) + str(each))
            for each in (month - 1, month)
            if own
        ] or [
            replace(entry, first_day=version.effective)
            for version in book.schedules[entry.id].versions
            if version.effective <= month.last_day and version.until >= (month - 1).first_day
        ]
        for each in tries:
            with suppress(BadInput, Refused):  # the terms of that time had no such figure
                book = with_figure(book, each)
    return book
