"""How people sign in here: which roles must have a second factor, and what else is set up."""

from collections.abc import Collection
from dataclasses import dataclass

import sqlalchemy as sa

from balancing.services.core.access import ADMIN, ROLES, Caller, Role, require, require_lasting
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.identity.credentials import REQUIRED
from balancing.services.identity.link_mail import why_no_mail
from balancing.store.database import lock
from balancing.store.encryption import encrypt, key_state
from config.single_sign_on import SignOnSettings


@dataclass(frozen=True)
class SignInPolicy:
    second_factor_roles: list[Role]
    single_sign_on: str | None  # the provider's issuer
    mail_fault: str | None  # why invitations and reset links are not e-mailed
    key_fault: str | None  # why this server cannot read the books' secrets


def get_policy(ctx: Context, caller: Caller) -> SignInPolicy:
    require(caller, ADMIN)
    with ctx.db.read() as session:
        required = set(session.connection().scalars(sa.select(REQUIRED.c.role)))
        key_fault = key_state(session).fault
    roles = [role for role in ROLES if role in required]
    return SignInPolicy(roles, SignOnSettings().oidc_issuer, why_no_mail(ctx), key_fault)


def require_second_factor(ctx: Context, caller: Caller, roles: Collection[Role]) -> SignInPolicy:
    """Of these roles and no others. It holds at once, for open sign-ins too."""
    require(caller, ADMIN)
    with ctx.db.write() as session:
        lock(session, "second factor roles", "secrets")
        connection = session.connection()
        before = set(connection.scalars(sa.select(REQUIRED.c.role)))
        if before - {*roles}:
            require_lasting(caller, "lift the need for a second factor")
        if {*roles} - before:
            encrypt(session, "")  # with no key, nobody could meet the demand
        connection.execute(REQUIRED.delete())
        for role in {*roles}:
            connection.execute(REQUIRED.insert(), {"role": role})
        was, now = (", ".join(sorted(set(listed))) or "none" for listed in (before, roles))
        audit(session, caller, ctx.now(), "second_factor.require", "roles", roles=now, was=was)
    return get_policy(ctx, caller)
