"""Whether a month was worked out under other tariffs or rules than those now in force."""

from sqlmodel import Session

from balancing.gasday import Month
from balancing.store.tariffs import ids_in_use, kept_book, stored_book
from balancing.tariff.book import TariffBook
from balancing.tariff.differences import differences


def changed_terms(
    session: Session, book: TariffBook, month: Month, sha256: str | None, edition: int
) -> dict[str, str]:
    """Under `tariffs` and `rules`, each change that could alter the month's amounts, as a clause.

    Earlier days' terms count too: carry, defaults and bill periods reach across months.
    """
    found = {}
    if not sha256:
        found["tariffs"] = "the tariffs that it used were not recorded"
    elif sha256 != stored_book(book).sha256:
        ids = {
            change.id
            for change in differences(kept_book(session, sha256), book)
            if change.starts_by(month.last_day) and not change.wording_only
        }
        if ids and (used := sorted(ids & {id_ for _, id_ in ids_in_use(session)})):
            found["tariffs"] = f"the tariffs have changed for {', '.join(used)}"
    if edition < book.rules.number:
        found["rules"] = (
            f"it was worked out under edition {edition} of the rules,"
            f" and edition {book.rules.number} is now in force"
        )
    return found
