"""Users and their roles. Nobody has a password or a token until one is made for them."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import Refused
from balancing.notify.mail import is_address
from balancing.services.core.access import (
    ADMIN,
    CUSTOMER,
    SUPPLIER,
    SYSTEM,
    WATCHER,
    Access,
    Caller,
    Forbidden,
    Role,
    require,
    require_lasting,
)
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, containing, count, page
from balancing.services.identity import passwords
from balancing.services.identity.credentials import (
    API_TOKENS,
    LINKS,
    TOKENS,
    USERS,
    end,
    end_access,
    working,
)
from balancing.services.identity.reach import (
    managed_user,
    require_local,
    require_user_admin,
    visible_user,
)
from balancing.services.identity.sign_in import confirm_password
from balancing.store.database import lock
from balancing.store.queries import any_row
from balancing.store.tables.access import User

COMMAND_LINE = Caller("command line", ADMIN)  # whoever can open the database is an admin
PROVIDER = Caller("single sign-on", ADMIN)
MOST_USERS = 200  # that a supplier's admin can give it
_RESERVED = (SYSTEM.name, COMMAND_LINE.name, WATCHER.name, PROVIDER.name)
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
    email: str | None
    access: Access
    has_second_factor: bool
    single_sign_on: bool
    held: bool  # since a restore, until an admin sets a password or trusts the old one


def add_user(
    ctx: Context,
    caller: Caller,
    name: str,
    role: Role,
    *,
    supplier: str | None = None,
    customer: str | None = None,
    password: str | None = None,
    email: str | None = None,
    access: Access = "full",
) -> UserRecord:
    require_user_admin(caller)
    if caller.is_supplier_admin:
        supplier = supplier or caller.supplier
        if (role, supplier) != (SUPPLIER, caller.supplier):
            raise Forbidden(f"You can add only users who act for the supplier {caller.supplier}.")
    if password is not None or email is not None:
        require_lasting(caller, "give a user a password or an e-mail address")
    _check_access(role, access)
    user = new_user(ctx, name, role, supplier, customer, password)
    user.email, user.access = _checked_email(email), access
    theirs = sa.select(USERS).where(USERS.c.supplier == supplier)
    with ctx.db.write() as session:
        store_user(session, caller, user)
        if caller.is_supplier_admin and count(session, theirs) >= MOST_USERS:
            raise Refused("too_many_users", f"{supplier} has too many users. Ask the utility.")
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
    if not is_name(name):
        raise Refused(
            "bad_name",
            f"{name!r} cannot be a user's name. Use up to 100 letters, digits and . @ + - _",
        )
    _check_scope(role, supplier, customer)
    user = User(name=name, role=role, supplier=supplier, customer=customer, added_at=ctx.now())
    user.password_hash = None if password is None else passwords.hashed(password)
    return user


def is_name(name: str) -> bool:
    return bool(re.fullmatch(_NAME, name)) and name.lower() not in _RESERVED


def name_is_taken(session: Session, name: str) -> bool:
    return any_row(session, sa.func.lower(USERS.c.name) == sa.func.lower(name))


def store_user(session: Session, caller: Caller, user: User) -> None:
    lock(session, "users")
    if name_is_taken(session, user.name):
        raise Refused("name_taken", f"There is already a user named {user.name}.")
    session.add(user)
    scope = user.model_dump(include={"role", "supplier", "customer", "email", "issuer", "subject"})
    scope["access"] = user.access if user.supplier else None
    audit(session, caller, user.added_at, "user.add", user.name, **scope)


def list_users(
    ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE, search: str | None = None
) -> Page[UserRecord]:
    require_user_admin(caller)
    found = containing(search, *USERS.c["name", "role", "supplier", "customer", "email"])
    if caller.is_supplier_admin:
        found &= USERS.c.supplier == caller.supplier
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
        user = managed_user(session, caller, name)
        require_local(user, "role")
        _check_not_outlasted(session, caller, user, ctx.now())
        scope = {"role": role, "supplier": supplier, "customer": customer}
        if supplier != user.supplier and (supplier is None or user.access == "manage_users"):
            scope["access"] = "full"
        audit(session, caller, ctx.now(), "user.role", name, was=user.role, **scope)
        user.sqlmodel_update(scope)
    return _record(user)


def set_access(ctx: Context, caller: Caller, name: str, access: Access) -> UserRecord:
    """It holds at once, for the user's sign-ins and tokens too."""
    with ctx.db.write() as session:
        user = managed_user(session, caller, name)
        _check_access(user.role, access)
        _check_not_self(caller, name, access != caller.access)
        if access != "read_only":
            _check_not_outlasted(session, caller, user, ctx.now())
        audit(session, caller, ctx.now(), "user.access", name, was=user.access, access=access)
        user.access = access
    return _record(user)


def set_email(ctx: Context, caller: Caller, name: str, email: str | None) -> UserRecord:
    with ctx.db.write() as session:
        return _readdressed(session, ctx, caller, managed_user(session, caller, name), email)


def set_own_email(
    ctx: Context, caller: Caller, email: str | None, password: str, address: str = ""
) -> UserRecord:
    confirm_password(ctx, caller, password, address)
    with ctx.db.write() as session:
        user = visible_user(session, caller, caller.name, to_change=True)
        return _readdressed(session, ctx, caller, user, email)


def set_disabled(ctx: Context, caller: Caller, name: str, disabled: bool = True) -> UserRecord:
    """Disabling revokes every token and sign-in, so enabling again brings none of them back."""
    with ctx.db.write() as session:
        user = managed_user(session, caller, name)
        _check_not_self(caller, name, disabled)
        if disabled:
            end_access(session, ctx.now(), name)
        elif user.disabled:
            _check_not_outlasted(session, caller, user, ctx.now())
        user.disabled = disabled
        audit(session, caller, ctx.now(), "user.disable" if disabled else "user.enable", name)
    return _record(user)


def _readdressed(
    session: Session, ctx: Context, caller: Caller, user: User, email: str | None
) -> UserRecord:
    """Links that went to the old address stop working."""
    require_lasting(caller, "change an e-mail address")
    require_local(user, "e-mail address")
    if _checked_email(email) != user.email:
        end(session, ctx.now(), user.name, *LINKS)
    audit(session, caller, ctx.now(), "user.email", user.name, was=user.email, email=email)
    user.email = email
    return _record(user)


def _checked_email(email: str | None) -> str | None:
    if email is not None and not is_address(email):
        raise Refused("bad_email", f"{email!r} is not one plain e-mail address.")
    return email


def _check_access(role: str, access: Access) -> None:
    if role != SUPPLIER and access != "full":
        raise Refused(
            "wrong_access", "Only a supplier's user can be read-only or manage its users."
        )


def _check_not_outlasted(session: Session, caller: Caller, user: User, now: datetime) -> None:
    """A token that expires gives rights only to a user whose every way in ends no later."""
    if caller.token and (ends := caller.token.expires_at):
        later = (TOKENS.c.user == user.name) & working(max(now, ends), *API_TOKENS, *LINKS)
        if user.password_hash or user.email or user.issuer or any_row(session, later):
            require_lasting(caller, f"give {user.name} other rights")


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
    return UserRecord(
        *(user.name, user.role, user.supplier, user.customer),
        *(user.password_hash is not None, user.disabled, user.added_at, user.email, user.access),
        *(user.totp_seed is not None, user.issuer is not None, user.held),
    )
