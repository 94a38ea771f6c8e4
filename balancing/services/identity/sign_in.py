"""Signing in with a password.

started = sign_in(ctx, name, password, address)      # put started.secret in a cookie
started = second_factor.finish_sign_in(...)          # if started.needs_code
caller = signed_in(ctx, secret)                      # on each request; raises NotSignedIn
"""

import logging
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlmodel import Session

from balancing.errors import Refused
from balancing.services.core.access import Caller, NotSignedIn
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.identity import passwords, throttle
from balancing.services.identity.credentials import (
    LINKS,
    SIGN_INS,
    TOKENS,
    Kind,
    authenticate,
    caller_of,
    end,
    holder,
    mint,
    use_up,
)
from balancing.store.tables.access import User

LASTS = timedelta(hours=14)  # a long shift
WAITS_FOR_CODE = timedelta(minutes=10)
_log = logging.getLogger("citygate.sign_in")
_WRONG = "The name or the password is wrong."
_HELD = "Your account is on hold since the books were restored. Ask an admin to let you back in."


@dataclass(frozen=True)
class SignIn:
    secret: str
    caller: Caller
    needs_code: bool  # the secret is then good only for `finish_sign_in`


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
        throttle.PASSWORDS.forget(session, name, address)
        return begin(session, user, ctx.now(), address, "password")


def begin(
    session: Session, user: User, now: datetime, address: str, by: str, *, has_code: bool = False
) -> SignIn:
    """Every way of signing in ends here, so that none can skip the second factor."""
    if user.held:
        raise NotSignedIn(_HELD)
    caller, needs_code = caller_of(user), user.totp_seed is not None and not has_code
    kind: Kind = "pending" if needs_code else "browser"
    made = mint(
        session, user.name, kind, now, address, now + (WAITS_FOR_CODE if needs_code else LASTS)
    )
    action = "user.first_factor" if needs_code else "user.sign_in"
    audit(session, caller, now, action, user.name, address=address or None, by=by)
    return SignIn(made.token, caller, needs_code)


def signed_in(ctx: Context, secret: str) -> Caller:
    return authenticate(ctx, secret, "browser")


def sign_out(ctx: Context, secret: str) -> None:
    with ctx.db.write() as session:
        if user := holder(session, secret, ctx.now(), "browser"):
            audit(session, caller_of(user), ctx.now(), "user.sign_out", user.name)
        use_up(session, secret, ctx.now(), *SIGN_INS)


def confirm_password(ctx: Context, caller: Caller, password: str, address: str) -> None:
    """Before a change that someone at an unlocked screen must not make."""
    if _prove(ctx, caller.name, password, address) is None:
        raise Refused("wrong_password", "The current password is wrong.")
    with ctx.db.write() as session:
        throttle.PASSWORDS.forget(session, caller.name, address)


def change_password(
    ctx: Context, caller: Caller, old: str, new: str, address: str = "", keep: str = ""
) -> None:
    """The caller's own. It ends their links and sign-ins, but for the one that is `keep`."""
    password_hash = passwords.hashed(new)
    proven = _prove(ctx, caller.name, old, address)
    with ctx.db.write() as session:
        user = session.get_one(User, caller.name, with_for_update=True)
        if proven is None or user.password_hash != proven:
            raise Refused("wrong_password", "The current password is wrong.")
        user.password_hash = password_hash
        throttle.PASSWORDS.forget(session, caller.name, address)
        end(session, ctx.now(), caller.name, *SIGN_INS, *LINKS, keep=keep)
        audit(session, caller, ctx.now(), "user.password", caller.name)


def forget_old_sign_ins(ctx: Context) -> None:
    over = TOKENS.c.kind.in_(SIGN_INS + LINKS) & (TOKENS.c.expires_at < ctx.now())
    with ctx.db.write() as session:
        session.connection().execute(TOKENS.delete().where(over))
        throttle.forget_old_tries(session, ctx.now())


def _prove(ctx: Context, name: str, password: str, address: str) -> str | None:
    """The user's hash, if the password fits it."""
    with ctx.db.write() as session:
        throttle.PASSWORDS.count(session, name, address, ctx.now())
        user = session.get(User, name) if name.isprintable() else None
    stored = user.password_hash if user and not user.disabled else None
    if passwords.matches(password, stored):
        return stored
    # A name that is nobody's is left out, since it may be a password.
    _log.info("A password was refused", extra={"user": user and user.name, "address": address})
    return None
