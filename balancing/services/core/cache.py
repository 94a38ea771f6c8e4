"""Caching what services work out, while its facts and the tariffs stand. See `store/cache.py`."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

import sqlalchemy as sa
from sqlmodel import Session

from balancing.gasday import FOREVER
from balancing.services.core.access import Caller
from balancing.services.core.context import Context
from balancing.store.batches import BATCHES, between
from balancing.store.cache import remembered
from balancing.store.facts import current
from balancing.store.tables.facts import VERSIONS

Result = TypeVar("Result")


@dataclass(frozen=True)
class DependsOn:
    """All that a result depends on, besides its name and the tariffs."""

    tables: Collection[str]
    through: date = FOREVER  # it looks at no later day's nominations
    given: object = None  # anything else, compared by value


def whose(caller: Caller) -> Hashable:
    """For the name of a result that depends on what the caller may see."""
    return caller.is_staff, caller.supplier, caller.customer


def cached(
    ctx: Context,
    session: Session,
    name: Hashable,
    depends_on: DependsOn,
    work: Callable[[], Result],
) -> Result:
    """What `work` gives. It must read only through `session`, which should be a `db.read()`.

    One result is kept for a name. All callers share it, so check access first and never alter it.
    """

    def is_unharmed(changed: set[str], revision: int) -> bool:
        if changed != {"nominations"}:
            return False
        return not _nominations_changed(session, revision, depends_on.through)

    given = (ctx.book.texts, ctx.book.rules, depends_on)
    return remembered(session, name, depends_on.tables, work, given, is_unharmed)


def _nominations_changed(session: Session, revision: int, through: date) -> bool:
    """Up to a day. Most nominations are for days to come, and must not undo what is kept."""
    connection, days = session.connection(), current("nominations").c.gas_day
    in_month = sa.select(days).where(days >= through.replace(day=1))
    first = connection.scalar(in_month.order_by(days).limit(1))
    # A later one still counts if it puts the month on record, or precedes an opening row.
    opens = connection.scalar(sa.select(sa.func.max(current("openings").c.first_day)))
    last_day = max(through, opens or through, first or FOREVER)
    rows = VERSIONS["nominations"]
    changed = rows.c.batch_id.in_(sa.select(BATCHES.c.id).where(between(revision)))
    touched = connection.scalars(sa.select(rows.c.gas_day).where(changed).distinct()).all()
    return any(day <= last_day for day in touched)
