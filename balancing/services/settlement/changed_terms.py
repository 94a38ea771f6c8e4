"""Whether a month was worked out under other tariffs or rules than those now in force."""

from sqlmodel import Session

from balancing.gasday import Month
from balancing.store.tariffs import ids_in_use, kept_book, stored_book
from balancing.tariff.book import TariffBook
from balancing.tariff.differences import Difference, differences


def changed_terms(
    session: Session, book: TariffBook, month: Month, sha256: str | None, edition: int
) -> dict[str, str]:
    """Under `tariffs` and `rules`, a clause for each change that could alter the month."""
    found = {}
    if not sha256:
        found["tariffs"] = "the tariffs that it used were not recorded"
    elif sha256 != stored_book(book).sha256:
        changes = reaching(session, differences(kept_book(session, sha256), book), month)
        if ids := sorted({change.id for change in changes}):
            found["tariffs"] = f"the tariffs have changed for {', '.join(ids)}"
    if edition < book.rules.number:
        found["rules"] = (
            f"it was worked out under edition {edition} of the rules,"
            f" and edition {book.rules.number} is now in force"
        )
    return found


def reaching(session: Session, changes: list[Difference], month: Month) -> list[Difference]:
    """Those that could alter an amount of the month, or of an earlier one.

    Earlier days' terms count, since carry, defaults and bill periods reach across months.
    """
    found = [each for each in changes if each.starts_by(month.last_day) and not each.wording_only]
    used = {id_ for _, id_ in ids_in_use(session)} if found else set()
    return [each for each in found if each.id in used]


def months_looked_back(session: Session, book: TariffBook) -> int:
    """How far the quantities of the tariffs and rates in use reach before their own month."""
    every = book.terms_among(id_ for _, id_ in ids_in_use(session))
    return max((terms.months_back(terms.quantities) for terms in every), default=0)
