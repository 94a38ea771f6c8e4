"""Mappings that are kept in the books. Every import uses them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from sqlmodel import Session, col, select

from balancing.errors import NotFound
from balancing.intake import Source
from balancing.intake.map.saved_mappings import Mapping, parse_mappings
from balancing.services.core.access import SETTLEMENT, STAFF, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.imports.fact_rows import require_table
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
        saved = tuple(one.mapping for one in _all(session))
    return [replace(source, mappings=saved + source.mappings) for source in sources]


def list_mappings(ctx: Context, caller: Caller) -> list[Saved]:
    require(caller, *STAFF)
    with ctx.db.read() as session:
        return _all(session)


def require_mapping(caller: Caller, mapping: Mapping) -> None:
    """Whoever may import a table may say how its files are read."""
    if mapping.table:
        require_table(caller, mapping.table)
    else:
        require(caller, SETTLEMENT)


def save_mappings(ctx: Context, caller: Caller, mappings: Sequence[Mapping]) -> None:
    """Each replaces the one that was saved for the same files and header."""
    with ctx.db.write() as session:
        for mapping in mappings:
            for old in _all(session):
                if _is_for(old.mapping) == _is_for(mapping):
                    session.delete(session.get(SavedMapping, old.id))
            toml, now = mapping.as_toml(), ctx.now()
            session.add(SavedMapping(toml=toml, saved_by=caller.name, saved_at=now))
            audit(session, caller, now, "mapping.save", mapping.files, mapping=toml)


def remove_mapping(ctx: Context, caller: Caller, number: int) -> None:
    """What was imported with it stays."""
    require(caller, *STAFF)
    with ctx.db.write() as session:
        if (row := session.get(SavedMapping, number)) is None:
            raise NotFound(f"There is no mapping {number}.")
        (mapping,) = parse_mappings(row.toml.encode())
        require_mapping(caller, mapping)
        audit(session, caller, ctx.now(), "mapping.remove", mapping.files, mapping=row.toml)
        session.delete(row)


def _is_for(mapping: Mapping) -> tuple[object, ...]:
    return mapping.files.casefold(), mapping.sheet, mapping.headers


def _all(session: Session) -> list[Saved]:
    rows = session.exec(select(SavedMapping).order_by(col(SavedMapping.id)))
    return [
        Saved(row.id, parse_mappings(row.toml.encode())[0], row.saved_by, row.saved_at)
        for row in rows
    ]
