"""What every use case works with."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime

from balancing.rules.invoicing.invoices import local_day
from balancing.services.core.batching import Batcher
from balancing.store import tariffs
from balancing.store.database import Database
from balancing.tariff.book import TariffBook

Clock = Callable[[], datetime]


def real_clock() -> datetime:
    return datetime.now(UTC)


@dataclass(frozen=True)
class Context:
    db: Database
    book: TariffBook
    now: Clock = real_clock  # gives UTC
    nominating: Batcher = field(default_factory=Batcher, init=False, compare=False)
    _following: dict[str, "Context"] = field(default_factory=dict, init=False, compare=False)

    def current(self) -> "Context":
        """With the tariffs now in force; `book` itself serves only books that record none.

        A request, job, task or command asks once, and so sees one book throughout.
        """
        sha256 = tariffs.sha256_in_force(self.db)
        if sha256 is None:
            return self
        if found := self._following.get(sha256):
            return found
        with self.db.read() as session:
            book = replace(tariffs.kept_book(session, sha256), rules=self.book.rules)
        # Each book has its own line of nominations, since a batch is judged by one book.
        self._following.clear()
        return self._following.setdefault(sha256, replace(self, book=book))

    def today(self) -> date:
        """By the calendar, at the utility."""
        return local_day(self.book, self.now())
