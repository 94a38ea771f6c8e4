"""Setting a password without the old one: by an admin, by an invitation, or by a reset link."""

import logging
from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import NotFound, Refused
from balancing.services.core.access import SYSTEM, Caller, require_lasting
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.paging import count
from balancing.services.identity import passwords, throttle
from balancing.services.identity.credentials import (
    LINKS,
    TOKENS,
    USERS,
    Ended,
    caller_of,
    digest,
    end,
    end_access,
    holder,
    mint,
    new_secret,
    use_up,
    working,
)
from balancing.services.identity.link_mail import link_to, send_link, why_no_mail
from balancing.services.identity.reach import managed_user, require_local, require_user_admin
from balancing.store.tables.access import User

INVITATION_LASTS, RESET_LASTS = timedelta(hours=72), timedelta(hours=1)
MOST_RESET_LINKS = 3  # that work at once, for one user
_DEAD = "This link has been used, or has run out. Ask for a new one from the sign-in page."
_log = logging.getLogger("citygate.sign_in")


@dataclass(frozen=True)
class Invitation:
    expires_at: datetime
    sent_to: str | None
    link: str | None = None  # to hand over, if it was not e-mailed
    not_sent: str | None = None  # why


def set_password(ctx: Context, caller: Caller, name: str, password: str) -> Ended:
    require_user_admin(caller)
    require_lasting(caller, "set a password")
    password_hash = passwords.hashed(password)
    with ctx.db.write() as session:
        user = managed_user(session, caller, name)
        return _reset(session, caller, user, password_hash, ctx.now(), "admin")


def invite(ctx: Context, caller: Caller, name: str) -> Invitation:
    """A link in place of any earlier one. It is e-mailed at once, or else given to the caller."""
    now = ctx.now()
    with ctx.db.write() as session:
        user = managed_user(session, caller, name)
        require_lasting(caller, "invite a user")
        require_local(user, "password")
        if user.disabled:
            raise Refused("user_disabled", f"{name} is disabled. Enable the user first.")
        if not caller.is_staff:
            throttle.INVITATIONS.count(session, str(caller.supplier), "", now)
        end(session, now, name, *LINKS)
        code = mint(session, name, "invitation", now, "", now + INVITATION_LASTS).token
        audit(session, caller, now, "user.invite", name, email=user.email)
    fault = why_no_mail(ctx) if user.email else f"{name} has no e-mail address."
    if user.email and not fault:
        error = send_link(ctx, "invitation", name, user.email, code, INVITATION_LASTS).error
        if not error:
            return Invitation(now + INVITATION_LASTS, user.email)
        fault = "The mail server did not take it" + (f": {error}." if caller.is_staff else ".")
    with ctx.db.write() as session:
        audit(session, caller, now, "user.invite_by_hand", name, why=fault)
    return Invitation(now + INVITATION_LASTS, None, link_to(ctx, code), fault)


def ask_for_reset(ctx: Context, name_or_email: str, address: str = "") -> None:
    """It answers the same for anyone. A job sends the link, so the time taken tells nothing."""
    now, given = ctx.now(), name_or_email.strip().lower()
    if why_no_mail(ctx):
        raise Refused("no_mail", "This portal cannot send e-mail. Ask an admin for a new password.")
    is_named = (sa.func.lower(USERS.c.name) == given) | (sa.func.lower(USERS.c.email) == given)
    may_reset = USERS.c.email.is_not(None) & USERS.c.issuer.is_(None)
    query = sa.select(USERS.c.name).where(
        is_named | (USERS.c.name == name_or_email.strip()),
        may_reset,
        ~USERS.c.disabled,
        ~USERS.c.held,
    )
    with ctx.db.write() as session:
        throttle.RESETS.count(session, given, address, now)
        for name in session.connection().scalars(query.with_for_update()).all():
            links = sa.select(TOKENS).where(TOKENS.c.user == name, working(now, "asked", "reset"))
            if count(session, links) < MOST_RESET_LINKS:
                mint(session, name, "asked", now, "", now + RESET_LASTS)
                audit(session, SYSTEM, now, "user.reset_asked", name, address=address or None)


def send_reset_links(ctx: Context) -> None:
    """A link is made as it is sent, so it is never stored. One that fails waits for an hour."""
    asked = sa.select(TOKENS.c.id, *USERS.c["name", "email"]).where(USERS.c.name == TOKENS.c.user)
    with ctx.db.read() as session:
        rows = session.connection().execute(asked.where(working(ctx.now(), "asked"))).all()
    for token, name, email in rows if rows and not why_no_mail(ctx) else ():
        code, now = new_secret(), ctx.now()
        its = TOKENS.update().where(TOKENS.c.id == token)
        made = {"kind": "reset", "sha256": digest(code), "expires_at": now + RESET_LASTS}
        with ctx.db.write() as session:
            if not session.connection().execute(its.where(working(now, "asked")), made).rowcount:
                continue
        how = send_link(ctx, "reset", name, email, code, RESET_LASTS)
        if how.error and not how.unsure:
            _log.warning("A link to reset a password was not sent", extra={"token": token})
            with ctx.db.write() as session:
                asked_at = session.connection().scalar(
                    sa.select(TOKENS.c.made_at).filter_by(id=token)
                )
                again = {
                    "kind": "asked",
                    "expires_at": now if how.final else (asked_at or now) + RESET_LASTS,
                }
                session.connection().execute(its, again)
            if how.ours:  # the others would fail too
                return


def invited_name(ctx: Context, code: str) -> str:
    """Whose link it is. It changes nothing: mail scanners and previews fetch links too."""
    with ctx.db.read() as session:
        if (user := holder(session, code, ctx.now(), "invitation", "reset")) is None:
            raise NotFound(_DEAD)
        return user.name


def set_password_by_link(ctx: Context, code: str, password: str) -> Ended:
    """It signs nobody in, so the second factor is still asked for."""
    name = invited_name(ctx, code)  # first, since hashing a password is slow
    password_hash = passwords.hashed(password)
    with ctx.db.write() as session:
        user = session.get_one(User, name, with_for_update=True)
        if not use_up(session, code, ctx.now(), "invitation", "reset"):
            raise NotFound(_DEAD)
        return _reset(session, caller_of(user), user, password_hash, ctx.now(), "link")


def _reset(
    session: Session, caller: Caller, user: User, password_hash: str, now: datetime, by: str
) -> Ended:
    """Whoever had the old password may have made tokens with it, so they all end."""
    require_local(user, "password")
    if user.held:  # the restore may have brought back ones that were used
        end(session, now, user.name, "recovery")
    user.password_hash, user.held = password_hash, False
    ended = end_access(session, now, user.name)
    throttle.PASSWORDS.forget(session, user.name)
    audit(session, caller, now, "user.password", user.name, by=by, ended=ended)
    return ended
