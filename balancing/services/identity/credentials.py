"""Secrets that let someone in. Only a secret's hash is kept; it is shown once, when made."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

import sqlalchemy as sa
from sqlmodel import Session, select

from balancing.services.core.access import ApiToken, Caller, NotSignedIn
from balancing.services.core.context import Context
from balancing.store.tables import table_of
from balancing.store.tables.access import SecondFactorRole, Token, User
from balancing.words import counted
from config.single_sign_on import SignOnSettings

Kind = Literal[
    "api",
    "held",  # an API token that came back with a restore, and does not work until it is trusted
    "browser",
    "pending",  # a sign-in that waits for its second factor
    "recovery",  # a code that stands in for the second factor
    "invitation",
    "asked",  # a reset link that is still to be made and e-mailed
    "reset",
]
API_TOKENS: tuple[Kind, ...] = ("api", "held")
SIGN_INS: tuple[Kind, ...] = ("browser", "pending")
LINKS: tuple[Kind, ...] = ("invitation", "asked", "reset")
TOKENS, USERS, REQUIRED = table_of(Token), table_of(User), table_of(SecondFactorRole)
_HOLDER = sa.select(
    *USERS.c["name", "role", "supplier", "customer", "access", "issuer"],
    *TOKENS.c["id", "kind", "expires_at"],
    (USERS.c.totp_seed.is_(None) & USERS.c.role.in_(sa.select(REQUIRED.c.role))).label("lacks"),
).where(
    USERS.c.name == TOKENS.c.user,
    TOKENS.c.sha256 == sa.bindparam("sha256"),
    TOKENS.c.revoked_at.is_(None),
    ~USERS.c.disabled,
)


class SecondFactorOwed(NotSignedIn):
    """The sign-in is good for nothing but setting up the second factor that its role needs."""

    def __init__(self, caller: Caller) -> None:
        self.caller = caller
        super().__init__("Set up a second factor first.")


@dataclass(frozen=True)
class NewToken:
    id: int
    token: str
    expires_at: datetime | None


@dataclass(frozen=True)
class Ended:
    sign_ins: int
    tokens: int

    def __str__(self) -> str:
        return f"{counted(self.sign_ins, 'sign-in')} and {counted(self.tokens, 'API token')}"


def authenticate(ctx: Context, secret: str, kind: Literal["api", "browser"] = "api") -> Caller:
    row = ctx.db.first(_HOLDER, {"sha256": digest(secret)})
    if row and (row.kind, kind) == ("held", "api"):
        raise NotSignedIn("The token is on hold since the books were restored. Ask the utility.")
    if row is None or row.kind != kind or (row.expires_at and row.expires_at <= ctx.now()):
        raise NotSignedIn("The token or sign-in is unknown, revoked or expired.")
    token = ApiToken(row.id, row.expires_at) if kind == "api" else None
    caller = caller_of(row, token)
    if kind == "browser" and row.lacks and not provider_checks_second_factor(row.issuer):
        raise SecondFactorOwed(caller)
    return caller


def caller_of(user: Any, token: ApiToken | None = None) -> Caller:
    return Caller(user.name, user.role, user.supplier, user.customer, user.access, True, token)


def provider_checks_second_factor(issuer: str | None) -> bool:
    return issuer is not None and SignOnSettings().oidc_checks_second_factor


def mint(
    session: Session,
    name: str,
    kind: Kind,
    now: datetime,
    label: str,
    expires_at: datetime | None,
    made_with: int | None = None,
) -> NewToken:
    secret = new_secret()
    token = Token(user=name, kind=kind, sha256=digest(secret), label=label, made_at=now)
    token.expires_at, token.made_with = expires_at, made_with
    session.add(token)
    session.flush()
    return NewToken(token.id, secret, expires_at)


def working(now: datetime, *kinds: Kind) -> sa.ColumnElement[bool]:
    in_time = TOKENS.c.expires_at.is_(None) | (TOKENS.c.expires_at > now)
    return TOKENS.c.kind.in_(kinds) & TOKENS.c.revoked_at.is_(None) & in_time


def holder(session: Session, secret: str, now: datetime, *kinds: Kind) -> User | None:
    """The enabled user whose secret this is."""
    theirs = sa.select(TOKENS.c.user).where(TOKENS.c.sha256 == digest(secret), working(now, *kinds))
    return session.exec(select(User).where(USERS.c.name.in_(theirs), ~USERS.c.disabled)).first()


def use_up(session: Session, secret: str, now: datetime, *kinds: Kind) -> bool:
    """Of several who try at once, one gets True."""
    return bool(revoke(session, now, TOKENS.c.sha256 == digest(secret), working(now, *kinds)))


def revoke(session: Session, now: datetime, *which: sa.ColumnElement[bool]) -> int:
    ending = TOKENS.update().where(TOKENS.c.revoked_at.is_(None), *which).values(revoked_at=now)
    return session.connection().execute(ending).rowcount


def end(session: Session, now: datetime, name: str, *kinds: Kind, keep: str = "") -> int:
    """A user's secrets of these kinds, but for `keep`. Gives how many still worked."""
    theirs = (TOKENS.c.user == name) & (TOKENS.c.sha256 != digest(keep))
    return revoke(session, now, theirs, working(now, *kinds))


def end_access(session: Session, now: datetime, name: str) -> Ended:
    """Every sign-in, API token and link."""
    end(session, now, name, "pending", *LINKS)
    return Ended(end(session, now, name, "browser"), end(session, now, name, *API_TOKENS))


def new_secret() -> str:
    return f"cg_{secrets.token_urlsafe(32)}"


def digest(secret: str) -> str:
    """120 random bits or more cannot be guessed, so a quick hash is enough."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
