"""Making, listing and revoking API tokens."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import NotFound
from balancing.services.core.access import Caller
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page
from balancing.services.identity.credentials import (
    API_TOKENS,
    TOKENS,
    NewToken,
    end_access,
    mint,
    revoke,
)
from balancing.services.identity.reach import visible_user
from balancing.store.tables.access import Token

# The provider does not say when someone leaves, so what they made must run out by itself.
SIGN_ON_TOKEN_DAYS = 30


@dataclass(frozen=True)
class TokenRecord:
    id: int
    user: str
    label: str
    made_at: datetime
    expires_at: datetime | None
    revoked_at: datetime | None
    made_with: int | None  # the token that made it
    held: bool  # since a restore


def make_token(
    ctx: Context, caller: Caller, name: str, label: str = "", expires_at: datetime | None = None
) -> NewToken:
    """It expires no later than the token that asks for it."""
    now, maker = ctx.now(), caller.token.id if caller.token else None
    with ctx.db.write() as session:
        user = visible_user(session, caller, name, to_change=True)
        limits = [expires_at, caller.token.expires_at if caller.token else None]
        limits += [now + timedelta(days=SIGN_ON_TOKEN_DAYS)] if user.issuer else []
        ends = min(filter(None, limits), default=None)
        made = mint(session, name, "api", now, label, ends, maker)
        told = {"id": made.id, "label": label or None, "expires_at": ends, "made_with": maker}
        audit(session, caller, now, "token.make", name, **told)
    return made


def list_tokens(
    ctx: Context, caller: Caller, name: str, paging: Paging = FIRST_PAGE
) -> Page[TokenRecord]:
    columns = TOKENS.c["id", "user", "label", "made_at", "expires_at", "revoked_at", "made_with"]
    query = sa.select(*columns, TOKENS.c.kind == "held")
    query = query.where(TOKENS.c.user == name, TOKENS.c.kind.in_(API_TOKENS))
    with ctx.db.read() as session:
        visible_user(session, caller, name)
        return page(session, query.order_by(TOKENS.c.id), paging, lambda row: TokenRecord(*row))


def revoke_tokens(ctx: Context, caller: Caller, name: str, token_id: int | None = None) -> int:
    """Revoke one of a user's tokens, or all tokens and sign-ins. Gives how many still worked."""
    with ctx.db.write() as session:
        visible_user(session, caller, name, to_change=True)
        if token_id is None:
            ended = end_access(session, ctx.now(), name)
            count = ended.sign_ins + ended.tokens
        else:
            count = revoke(
                session, ctx.now(), TOKENS.c.id.in_(_line(session, caller, name, token_id))
            )
        audit(session, caller, ctx.now(), "token.revoke", name, id=token_id, count=count)
    return count


def _line(session: Session, caller: Caller, name: str, token_id: int) -> set[int]:
    """The token and those of its user that came from it, since a thief would have made some.

    A program that replaces its own token keeps the new one.
    """
    token = session.get(Token, token_id)
    if token is None or token.user != name or token.kind not in API_TOKENS:
        raise NotFound(f"{name} has no token {token_id}.")
    later = sa.select(*TOKENS.c["id", "made_with"]).where(TOKENS.c.user == name)
    line = {token_id}
    for made, maker in session.connection().execute(later.order_by(TOKENS.c.id)):
        if maker in line:
            line.add(made)
    return {token_id} if caller.token and caller.token.id in line else line
