"""Keeping sets of tariff files, and finding the one in force."""

import hashlib
import json
from functools import lru_cache

import sqlalchemy as sa
from sqlmodel import Session, col, select

from balancing.facts import TABLES
from balancing.store.database import Database
from balancing.store.facts import current
from balancing.store.queries import insert_new
from balancing.store.tables import table_of
from balancing.store.tables.tariffs import StoredBook, TariffVersion
from balancing.tariff.book import TariffBook
from balancing.tariff.parse import parse_when_needed

VERSIONS = table_of(TariffVersion)
_IN_FORCE = sa.select(VERSIONS.c.book).order_by(VERSIONS.c.number.desc()).limit(1)


def stored_book(book: TariffBook) -> StoredBook:
    texts = json.dumps(book.texts, sort_keys=True)
    return StoredBook(sha256=hashlib.sha256(texts.encode()).hexdigest(), texts=texts)


def keep_book(session: Session, book: TariffBook) -> str:
    """Gives its sha256. Keeping a book does not put it in force."""
    for schedule in book.schedules.values():
        schedule.editions()  # raises BadInput for a file that nothing had needed yet
    stored = stored_book(book)
    session.connection().execute(insert_new(session, table_of(StoredBook)), stored.model_dump())
    return stored.sha256


def kept_book(session: Session, sha256: str) -> TariffBook:
    return _parsed(session.get_one(StoredBook, sha256).texts)


@lru_cache(maxsize=32)
def _parsed(texts: str) -> TariffBook:
    return parse_when_needed(json.loads(texts))


def sha256_in_force(db: Database) -> str | None:
    """None if no tariffs were ever recorded. Every request asks, so it is one small query."""
    row = db.first(_IN_FORCE, {})
    return row.book if row else None


def latest_version(session: Session) -> TariffVersion | None:
    newest_first = select(TariffVersion).order_by(col(TariffVersion.number).desc())
    return session.exec(newest_first.limit(1)).first()


def ids_in_use(session: Session) -> dict[tuple[str, str], dict[str, int]]:
    """For each kind (tariff, rate or plan) and id that facts name, the rows of each table."""
    found: dict[tuple[str, str], dict[str, int]] = {}
    for name, table in TABLES.items():
        for kind in sorted({"tariff", "rate", "plan"} & {column.name for column in table.columns}):
            named = current(name).c[kind]
            counts = sa.select(named, sa.func.count()).where(named.is_not(None)).group_by(named)
            for id_, count in session.connection().execute(counts):
                found.setdefault((kind, id_), {})[name] = count
    return found
