"""Restoring a backup without reviving the access that was taken away after it was made.

If the database that is replaced went on from that backup, it knows what was taken away, and its
word stands. Otherwise nothing does. The admin is then told what works again, and can put every user
and API token on hold.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session

from balancing.services.core.access import ADMIN, Caller, require, require_lasting
from balancing.services.core.audit import LOG, audit
from balancing.services.core.context import Context
from balancing.services.core.paging import count
from balancing.services.identity.credentials import (
    API_TOKENS,
    LINKS,
    REQUIRED,
    SIGN_INS,
    TOKENS,
    USERS,
    revoke,
    working,
)
from balancing.services.identity.first_admin import end_links
from balancing.services.identity.reach import visible_user
from balancing.store import backup, encryption
from balancing.store.database import Database
from balancing.store.keys import KeyFault

Rows = list[dict[str, Any]]


@dataclass
class Restored:
    rows: dict[str, int]
    users: int = 0
    is_vouched_for: bool = False  # the database that was replaced went on from the backup
    working_tokens: int = 0
    held_users: int = 0
    held_tokens: int = 0
    revoked_tokens: int = 0
    key_fault: str | None = None


def restore_books(
    db: Database,
    caller: Caller,
    path: Path,
    now: datetime,
    *,
    replace: bool = False,
    hold: bool = False,
) -> Restored:
    require(caller, ADMIN)
    done = Restored({})

    @contextmanager
    def guarding_access(session: Session, last_entry: dict[str, Any] | None) -> Iterator[None]:
        done.is_vouched_for = last_entry is not None and _has_entry(session, last_entry)
        before = {
            t.name: _rows(session, t) for t in (USERS, TOKENS, REQUIRED) if done.is_vouched_for
        }
        yield
        revoke(session, now, TOKENS.c.kind.in_(SIGN_INS + LINKS))
        end_links(session)
        if before:
            done.revoked_tokens = _carry_over(session, before, now)
        if hold:
            session.connection().execute(USERS.update().values(held=True))
            session.connection().execute(
                TOKENS.update().where(working(now, "api")), {"kind": "held"}
            )
        done.users = count(session, sa.select(USERS))
        done.working_tokens = count(session, sa.select(TOKENS).where(working(now, "api")))
        done.held_users = count(session, sa.select(USERS).where(USERS.c.held, ~USERS.c.disabled))
        done.held_tokens = count(session, sa.select(TOKENS).where(working(now, "held")))
        with suppress(KeyFault):  # an old backup must not bring a retired key back into use
            encryption.rotate(session, make_key=False)
        done.key_fault = encryption.key_state(session).fault
        told = {
            name: value for name, value in vars(done).items() if name.endswith(("users", "tokens"))
        }
        audit(session, caller, now, "books.restore", path.name, **told)

    done.rows = backup.restore(db, path, replace=replace, around=guarding_access)
    return done


def trust(ctx: Context, caller: Caller, names: Collection[str] | None = None) -> tuple[int, int]:
    """Lift the hold on these users, or on all. Gives how many users and API tokens were on hold."""
    require(caller, ADMIN)
    require_lasting(caller, "lift a hold")
    users = USERS.update().where(USERS.c.held).values(held=False)
    tokens = TOKENS.update().where(working(ctx.now(), "held")).values(kind="api")
    with ctx.db.write() as session:
        if names is not None:
            for name in names:
                visible_user(session, caller, name, to_change=True)
            users, tokens = (
                users.where(USERS.c.name.in_(names)),
                tokens.where(TOKENS.c.user.in_(names)),
            )
        freed = (
            session.connection().execute(users).rowcount,
            session.connection().execute(tokens).rowcount,
        )
        for name in ["all users"] if names is None else names:
            audit(session, caller, ctx.now(), "user.trust", name)
    return freed


def _has_entry(session: Session, entry: dict[str, Any]) -> bool:
    if not sa.inspect(session.connection()).has_table(LOG.name):
        return False
    return bool(count(session, sa.select(LOG).filter_by(**entry)))


def _rows(session: Session, table: sa.Table) -> Rows:
    """With the columns that the database has, which may be those of an earlier release."""
    found = sa.inspect(session.connection())
    if not found.has_table(table.name):
        return []
    names = {column["name"] for column in found.get_columns(table.name)}
    query = sa.select(*(column for column in table.c if column.name in names))
    return [dict(row) for row in session.connection().execute(query).mappings()]


def _carry_over(session: Session, before: dict[str, Rows], now: datetime) -> int:
    """Gives how many of the backup's API tokens had been revoked since."""
    connection = session.connection()
    restored = set(connection.scalars(sa.select(USERS.c.name)))
    connection.execute(USERS.update().values(held=True))  # stays for one that it does not know
    for user in before[USERS.name]:
        connection.execute(USERS.update().filter_by(name=user["name"]), {"held": False} | user)
    good = {t["sha256"]: t for t in before[TOKENS.name] if not t["revoked_at"]}
    revoked = 0
    for token in connection.execute(sa.select(TOKENS).where(working(now, *API_TOKENS))).all():
        if token.sha256 in good:
            its = TOKENS.update().filter_by(id=token.id)
            connection.execute(its, {"kind": good[token.sha256]["kind"]})
        else:
            revoked += revoke(session, now, TOKENS.c.id == token.id)
    connection.execute(TOKENS.delete().filter_by(kind="recovery"))
    for code in good.values():
        if code["kind"] == "recovery" and code["user"] in restored:
            connection.execute(TOKENS.insert(), {n: v for n, v in code.items() if n != "id"})
    connection.execute(REQUIRED.delete())
    for role in before[REQUIRED.name]:
        connection.execute(REQUIRED.insert(), role)
    return revoked
