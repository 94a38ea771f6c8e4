"""What every use case works with."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime

from balancing.services.core.batching import Batcher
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
