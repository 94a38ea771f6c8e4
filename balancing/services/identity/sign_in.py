"""Signing in with a password. Tries are counted in the database, so all processes share them.

started = sign_in(ctx, name, password, address)      # put started.secret in a cookie
caller = signed_in(ctx, secret)                      # on each request; raises NotSignedIn
"""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import Refused
from balancing.services.core.access import Caller, NotSignedIn, TooMany
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.identity import passwords
from balancing.services.identity.tokens import TOKENS, authenticate, digest, mint, revoke
from balancing.store.database import lock
from balancing.store.tables import table_of
from balancing.store.tables.access import SignInAttempt, User

LASTS = timedelta(hours=14)  # a long shift
WINDOW = timedelta(minutes=15)
# Wrong passwords allowed in the window. One address cannot use up all of a name's tries.
TRIES_BY_NAME_AND_ADDRESS, TRIES_BY_NAME, TRIES_BY_ADDRESS = 5, 20, 50
_ATTEMPTS = table_of(SignInAttempt)
_WRONG = "The name or the password is wrong."


@dataclass(frozen=True)
class SignIn:
    secret: str
    caller: Caller
    expires_at: datetime


def sign_in(ctx: Context, name: str, password: str, address: str = "") -> SignIn:
    """Raises NotSignedIn, or TooMany. `address` is the client's network address."""
    name = name.strip()
    proven = _prove(ctx, name, password, address)
    if proven is None:
        raise NotSignedIn(_WRONG)
    with ctx.db.write() as session:
        user = session.get_one(User, name, with_for_update=True)
        if user.password_hash != proven or user.disabled:  # it changed while we were hashing
            raise NotSignedIn(_WRONG)
        forget_attempts(session, name, address)
        expires_at = ctx.now() + LASTS
        secret = mint(session, name, "browser", ctx.now(), address, expires_at).token
        caller = Caller(**user.model_dump(include={"name", "role", "supplier", "customer"}))
        audit(session, caller, ctx.now(), "user.sign_in", name, address=address or None)
    return SignIn(secret, caller, expires_at)


def signed_in(ctx: Context, secret: str) -> Caller:
    return authenticate(ctx, secret, "browser")


def sign_out(ctx: Context, secret: str) -> None:
    with ctx.db.write() as session:
        revoke(session, ctx.now(), TOKENS.c.sha256 == digest(secret), TOKENS.c.kind == "browser")


def change_password(
    ctx: Context, caller: Caller, old: str, new: str, address: str = "", keep: str = ""
) -> None:
    """The caller's own. It ends their sign-ins, but for the one whose secret is `keep`."""
    password_hash = passwords.hashed(new)
    if _prove(ctx, caller.name, old, address) is None:
        raise Refused("wrong_password", "The current password is wrong.")
    with ctx.db.write() as session:
        session.get_one(User, caller.name).password_hash = password_hash
        forget_attempts(session, caller.name, address)
        others = (TOKENS.c.kind == "browser") & (TOKENS.c.sha256 != digest(keep))
        revoke(session, ctx.now(), TOKENS.c.user == caller.name, others)
        audit(session, caller, ctx.now(), "user.password", caller.name)


def forget_attempts(session: Session, name: str, address: str | None = None) -> None:
    where = [] if address is None else [_ATTEMPTS.c.address == address]
    session.connection().execute(_ATTEMPTS.delete().where(_ATTEMPTS.c.name == digest(name), *where))


def forget_old_sign_ins(ctx: Context) -> None:
    over = (TOKENS.c.kind == "browser") & (TOKENS.c.expires_at < ctx.now())
    with ctx.db.write() as session:
        session.connection().execute(TOKENS.delete().where(over))
        session.connection().execute(_ATTEMPTS.delete().where(_ATTEMPTS.c.at < ctx.now() - WINDOW))


def _prove(ctx: Context, name: str, password: str, address: str) -> str | None:
    """The user's hash, if the password fits it."""
    now, tried = ctx.now(), digest(name)  # people type their password in the name's box
    # The try is counted before it is judged, so that many at once cannot pass the limit.
    with ctx.db.write() as session:
        lock(session, f"sign-in name:{tried}", f"sign-in address:{address}")
        _check_tries(session, tried, address, now)
        session.add(SignInAttempt(name=tried, address=address, at=now))
        user = session.get(User, name) if name.isprintable() else None
    stored = user.password_hash if user and not user.disabled else None
    return stored if passwords.matches(password, stored) else None


def _check_tries(session: Session, name: str, address: str, now: datetime) -> None:
    by_name, by_address = _ATTEMPTS.c.name == name, _ATTEMPTS.c.address == address
    recent = sa.select(_ATTEMPTS.c.at).where(_ATTEMPTS.c.at > now - WINDOW)
    for whose, most in (
        (by_name & by_address, TRIES_BY_NAME_AND_ADDRESS),
        (by_name, TRIES_BY_NAME),
        (by_address, TRIES_BY_ADDRESS),
    ):
        query = recent.where(whose).order_by(_ATTEMPTS.c.at.desc()).offset(most - 1).limit(1)
        if oldest := session.connection().scalar(query):
            seconds = math.ceil((oldest + WINDOW - now).total_seconds())
            wait = f"Try again in {math.ceil(seconds / 60)} min."
            raise TooMany(f"There have been too many wrong passwords. {wait}", seconds)
