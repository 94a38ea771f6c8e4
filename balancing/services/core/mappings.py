"""Reading the mappings that are kept in the books, for imports and for live nominations."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime

from sqlmodel import Session, col, select

from balancing.intake import Source
from balancing.intake.map.saved_mappings import Mapping, parse_mappings
from balancing.store.database import Database
from balancing.store.tables.facts import SavedMapping


@dataclass(frozen=True)
class Saved:
    id: int
    mapping: Mapping
    saved_by: str
    saved_at: datetime


def with_saved(db: Database, sources: Iterable[Source]) -> list[Source]:
    """A mapping that comes with a file is the later one, and so still counts first."""
    with db.read() as session:
        saved = tuple(one.mapping for one in all_saved(session))
    return [replace(source, mappings=saved + source.mappings) for source in sources]


def all_saved(session: Session) -> list[Saved]:
    rows = session.exec(select(SavedMapping).order_by(col(SavedMapping.id)))
    return [
        Saved(row.id, parse_mappings(row.toml.encode())[0], row.saved_by, row.saved_at)
        for row in rows
    ]
