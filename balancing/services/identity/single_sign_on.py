"""Single sign-on for staff. A user is known by issuer and subject, and never by name or e-mail."""

import hmac
import itertools
import logging
import re
from collections.abc import Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Any

from sqlmodel import Session, select

from balancing.errors import NotFound, Refused
from balancing.notify.envelope import one_line
from balancing.services.core.access import ADMIN, STAFF, NotSignedIn, Role
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.settings import mail_settings
from balancing.services.identity import throttle
from balancing.services.identity.credentials import end_access, new_secret
from balancing.services.identity.sign_in import SignIn, begin
from balancing.services.identity.users import PROVIDER, is_name, name_is_taken, store_user
from balancing.store.database import lock
from balancing.store.tables.access import User
from config.single_sign_on import SignOnSettings

if TYPE_CHECKING:
    from balancing.services.identity.provider import Provider

RETURN_PATH = "/sso/callback"
_log = logging.getLogger("citygate.sign_in")


def is_on() -> bool:
    return SignOnSettings().oidc_issuer is not None


def start(ctx: Context) -> tuple[str, str]:
    """The provider's address for the browser, and a secret for its cookie."""
    secret = new_secret()
    return _provider(ctx, secret).address(), secret


def finish(ctx: Context, secret: str, answer: Mapping[str, str], address: str = "") -> SignIn:
    """`answer` is the query that the browser came back with."""
    provider, settings = _provider(ctx, secret), SignOnSettings()
    if not (
        secret and hmac.compare_digest(answer.get("state", "").encode(), provider.state.encode())
    ):
        raise Refused(
            "wrong_state",
            "This sign-on was not begun in this browser, or it took too long. Begin it again.",
        )
    if "code" not in answer or answer.get("iss", settings.oidc_issuer) != settings.oidc_issuer:
        said = one_line(answer.get("error_description") or answer.get("error") or "no code came")
        raise Refused("provider_refused", f"The provider did not sign you in: {said.rstrip('.')}.")
    with ctx.db.write() as session:
        throttle.SIGN_ONS.count(session, secret, address, ctx.now())
    try:
        claims = provider.claims(answer["code"])
    except Refused as error:
        _log.warning("A single sign-on failed", exc_info=error)
        raise
    role, fault = _role(settings, claims)
    with ctx.db.write() as session:
        throttle.SIGN_ONS.forget(session, secret)
        lock(session, "users")
        theirs = select(User).filter_by(issuer=claims["iss"], subject=claims["sub"])
        user = session.exec(theirs.with_for_update()).first()
        if role:
            user = _with_role(session, user, role, claims, ctx.now())
            if user.disabled:
                raise NotSignedIn("An admin has disabled your account here.")
            return begin(session, user, ctx.now(), address, "single sign-on")
        ended = user and end_access(session, ctx.now(), user.name)
        who = user.name if user else _wanted_name(claims)
        audit(session, PROVIDER, ctx.now(), "user.no_role", who, why=fault, ended=ended)
    raise Refused("no_role", fault)


def _provider(ctx: Context, secret: str) -> "Provider":
    if not is_on():
        raise NotFound("Single sign-on is not set up.")
    from balancing.services.identity.provider import Provider  # Authlib is slow to import

    mail = mail_settings(ctx.db)
    if not mail.portal_url:
        raise Refused("no_portal_url", "Single sign-on needs CITYGATE_PORTAL_URL. Tell an admin.")
    return_to = mail.public_url(RETURN_PATH)
    return Provider(SignOnSettings(), return_to, mail.webhook_proxy, secret, ctx.now())


def _role(settings: SignOnSettings, claims: dict[str, Any]) -> tuple[Role | None, str]:
    """Or why there is none. A user has one role, and only an admin's takes in the others."""
    values = settings.role_values(claims) or set()
    roles = [role for role in STAFF if values & settings.values_for(role)]
    if ADMIN in roles or len(roles) == 1:
        return ADMIN if ADMIN in roles else roles[0], ""
    told = "both gas control and settlement, and you can have only one" if roles else "no role here"
    claim = settings.oidc_role_claim
    return None, f"The provider's claim {claim} gives you {told}. Ask whoever keeps your account."


def _with_role(
    session: Session, user: User | None, role: Role, claims: dict[str, Any], now: datetime
) -> User:
    if user is None:
        wanted = _wanted_name(claims)
        names = itertools.chain([wanted], (f"{wanted} {n}" for n in itertools.count(2)))
        name = next(name for name in names if is_name(name) and not name_is_taken(session, name))
        user = User(name=name, role=role, added_at=now, issuer=claims["iss"], subject=claims["sub"])
        store_user(session, PROVIDER, user)
    elif user.role != role:
        audit(session, PROVIDER, now, "user.role", user.name, was=user.role, role=role)
        user.role = role
    return user


def _wanted_name(claims: dict[str, Any]) -> str:
    for claim in ("preferred_username", "email", "name"):
        plain = " ".join(re.sub(r"[^\w .@+'-]", " ", str(claims.get(claim) or "")).split())
        if name := plain[:90].strip(" .@+'-"):
            return name
    return "staff"
