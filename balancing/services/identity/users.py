"""Users and their roles. Nobody has a password or a token until one is made for them."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import Refused
from balancing.services.core.access import (
    ADMIN,
    CUSTOMER,
    SUPPLIER,
    SYSTEM,
    WATCHER,
    Caller,
    Role,
    require,
)
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, containing, page
from balancing.services.identity import passwords
from balancing.services.identity.sign_in import forget_attempts
from balancing.services.identity.tokens import TOKENS, USERS, revoke, visible_user
from balancing.store.database import lock
from balancing.store.tables.access import User

COMMAND_LINE = Caller("command line", ADMIN)  # whoever can open the database is an admin
_RESERVED = (SYSTEM.name, COMMAND_LINE.name, WATCHER.name)
_NAME = r"\w([\w .@+'-]{0,98}[\w.])?"


@dataclass(frozen=True)
class UserRecord:
    name: str
    role: Role
    supplier: str | None
    customer: str | None
    has_password: bool
    disabled: bool
    added_at: datetime


def add_user(
    ctx: Context,
    caller: Caller,
    name: str,
    role: Role,
    *,
    supplier: str | None = None,
    customer: str | None = None,
    password: str | None = None,
) -> UserRecord:
    require(caller, ADMIN)
    user = new_user(ctx, name, role, supplier, customer, password)
    with ctx.db.write() as session:
        store_user(session, caller, user)
    return _record(user)


def new_user(
    ctx: Context,
    name: str,
    role: Role,
    supplier: str | None = None,
    customer: str | None = None,
    password: str | None = None,
) -> User:
    """Checked, and not yet stored."""
    if not re.fullmatch(_NAME, name) or name.lower() in _RESERVED:
        raise Refused(
            "bad_name",
            f"{name!r} cannot be a user's name. Use up to 100 letters, digits and . @ + - _",
        )
    _check_scope(role, supplier, customer)
    user = User(name=name, role=role, supplier=supplier, customer=customer, added_at=ctx.now())
    user.password_hash = None if password is None else passwords.hashed(password)
    return user


def store_user(session: Session, caller: Caller, user: User) -> None:
    lock(session, "users")
    alike = sa.select(USERS.c.name).where(sa.func.lower(USERS.c.name) == sa.func.lower(user.name))
    if taken := session.connection().scalar(alike):
        raise Refused("name_taken", f"There is already a user named {taken}.")
    session.add(user)
    scope = {"role": user.role, "supplier": user.supplier, "customer": user.customer}
    audit(session, caller, user.added_at, "user.add", user.name, **scope)


def list_users(
    ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE, search: str | None = None
) -> Page[UserRecord]:
    require(caller, ADMIN)
    found = containing(search, *USERS.c["name", "role", "supplier", "customer"])
    with ctx.db.read() as session:
        return page(session, sa.select(USERS).where(found).order_by(USERS.c.name), paging, _record)


def get_user(ctx: Context, caller: Caller, name: str) -> UserRecord:
    with ctx.db.read() as session:
        return _record(visible_user(session, caller, name))


def set_role(
    ctx: Context,
    caller: Caller,
    name: str,
    role: Role,
    *,
    supplier: str | None = None,
    customer: str | None = None,
) -> UserRecord:
    require(caller, ADMIN)
    _check_scope(role, supplier, customer)
    _check_not_self(caller, name, role != ADMIN)
    with ctx.db.write() as session:
        user = visible_user(session, caller, name)
        scope = {"role": role, "supplier": supplier, "customer": customer}
        audit(session, caller, ctx.now(), "user.role", name, was=user.role, **scope)
        user.sqlmodel_update(scope)
    return _record(user)


def set_disabled(ctx: Context, caller: Caller, name: str, disabled: bool = True) -> UserRecord:
    """Disabling revokes every token and sign-in, so enabling again brings none of them back."""
    require(caller, ADMIN)
    _check_not_self(caller, name, disabled)
    with ctx.db.write() as session:
        user = visible_user(session, caller, name)
        user.disabled = disabled
        if disabled:
            revoke(session, ctx.now(), TOKENS.c.user == name)
        audit(session, caller, ctx.now(), "user.disable" if disabled else "user.enable", name)
    return _record(user)


def set_password(ctx: Context, caller: Caller, name: str, password: str) -> None:
    """An admin's reset. It ends the user's sign-ins, and any wait after wrong passwords."""
    require(caller, ADMIN)
    password_hash = passwords.hashed(password)
    with ctx.db.write() as session:
        visible_user(session, caller, name).password_hash = password_hash
        revoke(session, ctx.now(), TOKENS.c.user == name, TOKENS.c.kind == "browser")
        forget_attempts(session, name)
        audit(session, caller, ctx.now(), "user.password", name)


def _check_scope(role: Role, supplier: str | None, customer: str | None) -> None:
    for needs_it, given in ((SUPPLIER, supplier), (CUSTOMER, customer)):
        if role == needs_it and not given:
            raise Refused(f"{needs_it}_needed", f"Say which {needs_it} this user acts for.")
        if role != needs_it and given is not None:
            raise Refused("wrong_scope", f"Only the role {needs_it} acts for a {needs_it}.")


def _check_not_self(caller: Caller, name: str, loses_access: bool) -> None:
    if loses_access and caller.name == name:
        raise Refused("own_access", "Another admin must take away your access.")


def _record(user: Any) -> UserRecord:
    scope = (user.name, user.role, user.supplier, user.customer)
    return UserRecord(*scope, user.password_hash is not None, user.disabled, user.added_at)
