"""What every use case works with."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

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
