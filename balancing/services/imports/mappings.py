"""Keeping mappings in the books, where every import uses them."""

from collections.abc import Sequence

from balancing.errors import BadInput, Fault, NotFound
from balancing.intake.core.findings import Unreadable
from balancing.intake.detect.recognition import check_mapping
from balancing.intake.map.saved_mappings import Mapping, make_mapping, parse_mappings
from balancing.services.core.access import SETTLEMENT, STAFF, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.mappings import Saved, all_saved
from balancing.services.imports.fact_rows import require_table
from balancing.store.tables.facts import SavedMapping


def list_mappings(ctx: Context, caller: Caller) -> list[Saved]:
    require(caller, *STAFF)
    with ctx.db.read() as session:
        return all_saved(session)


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
            for old in all_saved(session):
                if _is_for(old.mapping) == _is_for(mapping):
                    session.delete(session.get(SavedMapping, old.id))
            toml, now = mapping.as_toml(), ctx.now()
            session.add(SavedMapping(toml=toml, saved_by=caller.name, saved_at=now))
            audit(session, caller, now, "mapping.save", mapping.files, mapping=toml)


def save_mapping(ctx: Context, caller: Caller, stated: dict[str, object]) -> Saved:
    """`stated` has the keys of a mapping in a file."""
    require(caller, *STAFF)
    mapping = make_mapping(stated, "The mapping")
    try:
        check_mapping(mapping, mapping.table)
    except Unreadable as error:
        raise BadInput([Fault(mapping.files, error.cause)]) from None
    require_mapping(caller, mapping)
    save_mappings(ctx, caller, [mapping])
    return next(
        one for one in list_mappings(ctx, caller) if _is_for(one.mapping) == _is_for(mapping)
    )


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
