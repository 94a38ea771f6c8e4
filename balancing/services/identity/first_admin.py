"""The one-time link that makes the first admin. Only its digest is stored."""

import hashlib
import secrets
from datetime import datetime, timedelta

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import NotFound
from balancing.services.core.access import ADMIN, Caller
from balancing.services.core.context import Context
from balancing.services.core.settings import store_settings, stored_settings
from balancing.services.identity.credentials import USERS
from balancing.services.identity.users import new_user, store_user
from balancing.store.database import lock

GOOD_FOR_HOURS = 24
_PREFIX = "first_admin:"  # each server that starts prints a link of its own
_LINK = Caller("first-admin link", ADMIN)


def new_code(ctx: Context) -> str | None:
    """None once the books have an admin."""
    with ctx.db.read() as session:
        if _has_admin(session):
            return None
    code, ends = secrets.token_urlsafe(32), ctx.now() + timedelta(hours=GOOD_FOR_HOURS)
    with ctx.db.write() as session:
        store_settings(session, {_name(code): ends.isoformat()})
    return code


def check_code(ctx: Context, code: str) -> None:
    with ctx.db.read() as session:
        _check(session, code, ctx.now())


def make_first_admin(ctx: Context, code: str, name: str, password: str) -> None:
    check_code(ctx, code)  # first, since hashing a password is slow
    user = new_user(ctx, name, ADMIN, password=password)
    with ctx.db.write() as session:
        lock(session, "users", "settings")
        _check(session, code, ctx.now())
        store_user(session, _LINK, user)
        end_links(session)


def end_links(session: Session) -> None:
    links = [name for name in stored_settings(session) if name.startswith(_PREFIX)]
    store_settings(session, dict.fromkeys(links))


def _check(session: Session, code: str, now: datetime) -> None:
    ends = stored_settings(session).get(_name(code))
    if not ends or now >= datetime.fromisoformat(ends) or _has_admin(session):
        raise NotFound(
            "This link has been used, or has run out. If there is no admin yet, start the server "
            "again, and it will print a new one."
        )


def _has_admin(session: Session) -> bool:
    return bool(session.connection().scalar(sa.select(sa.exists().where(USERS.c.role == ADMIN))))


def _name(code: str) -> str:
    return _PREFIX + hashlib.sha256(code.encode()).hexdigest()
