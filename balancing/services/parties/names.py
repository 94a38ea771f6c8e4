"""What people call a party or a site. Whoever may see an id may see its name."""

from collections.abc import Iterable

import sqlalchemy as sa
from sqlmodel import Session

from balancing.services.core.context import Context
from balancing.store.queries import in_steps
from balancing.store.tables import table_of
from balancing.store.tables.parties import Customer, Site, Supplier

_NAMES = {
    "supplier": table_of(Supplier).c["supplier", "name"],
    "customer": table_of(Customer).c["customer", "name"],
    "meter": table_of(Site).c["meter", "site_name"],
}


def names_of(session: Session, kind: str, ids: Iterable[str]) -> dict[str, str]:
    """For those suppliers, customers or meters that have one."""
    key, name = _NAMES[kind]
    query = sa.select(key, name).where(name.is_not(None))
    return {
        row[0]: row[1]
        for some in in_steps(ids)
        for row in session.connection().execute(query.where(key.in_(some)))
    }


def known_as(ctx: Context, kind: str, id_: str) -> str | None:
    if kind not in _NAMES:
        return None
    with ctx.db.read() as session:
        return names_of(session, kind, [id_]).get(id_)
