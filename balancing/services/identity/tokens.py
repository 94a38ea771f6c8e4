"""API tokens and browser sign-ins. Only a secret's hash is kept; it is shown once, when made."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import NotFound
from balancing.services.core.access import ADMIN, Caller, NotSignedIn
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page
from balancing.store.tables import table_of
from balancing.store.tables.access import Token, User

Kind = Literal["api", "browser"]
TOKENS, USERS = table_of(Token), table_of(User)
_HOLDER = sa.select(*USERS.c["name", "role", "supplier", "customer"], TOKENS.c.expires_at).where(
    USERS.c.name == TOKENS.c.user,
    TOKENS.c.sha256 == sa.bindparam("sha256"),
    TOKENS.c.kind == sa.bindparam("kind"),
    TOKENS.c.revoked_at.is_(None),
    ~USERS.c.disabled,
)


@dataclass(frozen=True)
class TokenRecord:
    id: int
    user: str
    label: str
    made_at: datetime
    expires_at: datetime | None
    revoked_at: datetime | None


@dataclass(frozen=True)
class NewToken:
    id: int
    token: str


def authenticate(ctx: Context, secret: str, kind: Kind = "api") -> Caller:
    row = ctx.db.first(_HOLDER, {"sha256": digest(secret), "kind": kind})
    if row is None or (row.expires_at and row.expires_at <= ctx.now()):
        raise NotSignedIn("The token or sign-in is unknown, revoked or expired.")
    return Caller(row.name, row.role, row.supplier, row.customer, signed_in=True)


def make_token(
    ctx: Context, caller: Caller, name: str, label: str = "", expires_at: datetime | None = None
) -> NewToken:
    with ctx.db.write() as session:
        visible_user(session, caller, name)
        made = mint(session, name, "api", ctx.now(), label, expires_at)
        audit(session, caller, ctx.now(), "token.make", name, id=made.id, label=label or None)
    return made


def list_tokens(
    ctx: Context, caller: Caller, name: str, paging: Paging = FIRST_PAGE
) -> Page[TokenRecord]:
    columns = TOKENS.c["id", "user", "label", "made_at", "expires_at", "revoked_at"]
    query = sa.select(*columns).where(TOKENS.c.user == name, TOKENS.c.kind == "api")
    with ctx.db.read() as session:
        visible_user(session, caller, name)
        return page(session, query.order_by(TOKENS.c.id), paging, lambda row: TokenRecord(*row))


def revoke_tokens(ctx: Context, caller: Caller, name: str, token_id: int | None = None) -> int:
    """Revoke one of a user's tokens, or all tokens and sign-ins. Gives how many still worked."""
    with ctx.db.write() as session:
        visible_user(session, caller, name)
        which = []
        if token_id is not None:
            token = session.get(Token, token_id)
            if token is None or token.user != name:
                raise NotFound(f"{name} has no token {token_id}.")
            which.append(TOKENS.c.id == token_id)
        count = revoke(session, ctx.now(), TOKENS.c.user == name, *which)
        audit(session, caller, ctx.now(), "token.revoke", name, id=token_id, count=count)
    return count


def visible_user(session: Session, caller: Caller, name: str) -> User:
    """A user, for an admin and for that user."""
    user = session.get(User, name) if caller.role == ADMIN or caller.name == name else None
    if user is None:
        raise NotFound(f"There is no user {name}.")
    return user


def mint(
    session: Session, name: str, kind: Kind, now: datetime, label: str, expires_at: datetime | None
) -> NewToken:
    secret = f"cg_{secrets.token_urlsafe(32)}"
    token = Token(
        user=name, kind=kind, sha256=digest(secret), label=label, made_at=now, expires_at=expires_at
    )
    session.add(token)
    session.flush()
    return NewToken(token.id, secret)


def revoke(session: Session, now: datetime, *which: sa.ColumnElement[bool]) -> int:
    ending = TOKENS.update().where(TOKENS.c.revoked_at.is_(None), *which).values(revoked_at=now)
    return session.connection().execute(ending).rowcount


def digest(secret: str) -> str:
    """256 random bits cannot be guessed, so a quick hash is enough."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
