"""Whose accounts a caller may see and change."""

from sqlmodel import Session

from balancing.errors import NotFound, Refused
from balancing.services.core.access import ADMIN, Caller, NotSignedIn, require
from balancing.services.identity.credentials import TOKENS
from balancing.store.queries import any_row
from balancing.store.tables.access import User


def require_user_admin(caller: Caller) -> None:
    if not caller.is_supplier_admin:
        require(caller, ADMIN)


def visible_user(session: Session, caller: Caller, name: str, *, to_change: bool = False) -> User:
    """For an admin, for the user, and for the admin of the user's supplier.

    `to_change` holds the row, so that nothing is made for a user while a reset ends it all.
    """
    user = session.get(User, name, with_for_update=to_change or None)
    if user is None or not (
        caller.role == ADMIN
        or caller.name == name
        or (caller.is_supplier_admin and user.supplier == caller.supplier)
    ):
        raise NotFound(f"There is no user {name}.")
    if to_change and caller.token:
        revoked = (TOKENS.c.id == caller.token.id) & TOKENS.c.revoked_at.is_not(None)
        if any_row(session, revoked):
            raise NotSignedIn("The token has been revoked.")
    return user


def managed_user(session: Session, caller: Caller, name: str) -> User:
    require_user_admin(caller)
    return visible_user(session, caller, name, to_change=True)


def require_local(user: User, what: str) -> None:
    if user.issuer:
        raise Refused(
            "single_sign_on", f"{user.name} uses single sign-on, so the provider keeps the {what}."
        )
