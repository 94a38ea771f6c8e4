"""Users and their tokens."""

from datetime import timedelta
from typing import Annotated

from fastapi import Response
from pydantic import Field

from api.http.fields import Body, Id, Search, Serial
from api.http.routes.identity.users import (
    AccessBody,
    DisabledBody,
    EmailBody,
    PasswordBody,
    RoleBody,
    UserBody,
)
from api.portal import Listed, Nav, Req, RequestContext, allow, link, new_router
from api.portal.request_context import Listing
from balancing.services.core.access import ADMIN, ROLES
from balancing.services.identity import passwords, resets, restoring, second_factor, tokens, users
from balancing.services.identity.resets import Invitation

router = new_router()
NAV = [Nav("Admin", "Users", "/users", 10), Nav("You", "API tokens", "/tokens", 80)]
_FIELDS = {
    "bad_name": "name",
    "name_taken": "name",
    "weak_password": "password",
    "supplier_needed": "supplier",
    "customer_needed": "customer",
    "wrong_scope": "role",
    "wrong_access": "access",
    "bad_email": "email",
}


class NewToken(Body):
    label: Search = ""
    days: Annotated[int, Field(ge=1, le=3660)] | None = None


class Revoked(Body):
    token: Serial | None = None  # with none, every token and sign-in


@router.get("/users")
@allow(ADMIN, supplier_admins=True)
def list_users(req: Req, listed: Listed) -> Response:
    found = users.list_users(req.ctx, req.caller, listed.paging, listed.search)
    return req.show("identity/users.html", users=found)


@router.post("/users")
@allow(ADMIN, supplier_admins=True)
def add_user(req: Req, listed: Listed) -> Response:
    added = None
    with req.form.catching(**_FIELDS):
        added = users.add_user(req.ctx, req.caller, **dict(req.form.read(UserBody))).name
        if req.form.get("invite"):
            return _invite(req, added)
        return req.done(link("/users/record", user=added), f"{added} is added.")
    return record(req, added) if added else list_users(req, listed)


@router.get("/users/record")
@allow(ADMIN, supplier_admins=True)
def record(req: Req, user: Id) -> Response:
    return _show_record(req, user)


@router.post("/users/record")
@allow(ADMIN, supplier_admins=True)
def change_user(req: Req, user: Id) -> Response:
    with req.form.catching(**_FIELDS):
        if req.form.get("do") == "invite":
            return _invite(req, user)
        return req.done(link("/users/record", user=user), _change(req, user))
    return record(req, user)


@router.get("/tokens")
@allow(*ROLES)
def list_tokens(req: Req, listed: Listed, user: Id | None = None) -> Response:
    return _show_tokens(req, listed, user or req.caller.name)


@router.post("/tokens")
@allow(*ROLES, read_only=True)
def make_token(req: Req, listed: Listed, user: Id) -> Response:
    """The token is in this answer alone, and never in a cookie or an address."""
    made = None
    with req.form.catching():
        body = req.form.read(NewToken)
        ends = req.now + timedelta(days=body.days) if body.days else None
        made = tokens.make_token(req.ctx, req.caller, user, body.label, ends).token
    return _show_tokens(req, listed, user, made)


@router.post("/tokens/revoke")
@allow(*ROLES, read_only=True)
def revoke_token(req: Req, listed: Listed, user: Id) -> Response:
    with req.form.catching():
        token = req.form.read(Revoked).token
        count = tokens.revoke_tokens(req.ctx, req.caller, user, token)
        more = f" So are those that were made with it: {count - 1}." if token and count > 1 else ""
        return req.done(link("/tokens", user=user), f"Revoked.{more}")
    return _show_tokens(req, listed, user)


def _change(req: RequestContext, user: str) -> str:
    """Gives what to tell."""
    form, whose = req.form, (req.ctx, req.caller, user)
    match form.name or form.get("do"):
        case "role":
            users.set_role(*whose, **dict(form.read(RoleBody)))
            return "The role is saved."
        case "access":
            users.set_access(*whose, form.read(AccessBody).access)
            return "The access is saved, and holds from now."
        case "email":
            users.set_email(*whose, form.read(EmailBody).email)
            return "The e-mail address is saved."
        case "password":
            ended = resets.set_password(*whose, form.read(PasswordBody).password)
            return f"The password is set. That ended {ended}."
        case "second_factor":
            second_factor.reset_second_factor(*whose)
            return "The second factor is removed, and the user's sign-ins have ended."
        case "trust":
            restoring.trust(req.ctx, req.caller, [user])
            return "The password and API tokens from the backup work again."
    is_off = users.set_disabled(*whose, form.read(DisabledBody).disabled).disabled
    return f"{user} is {'disabled' if is_off else 'enabled'}."


def _invite(req: RequestContext, user: str) -> Response:
    invitation = resets.invite(req.ctx, req.caller, user)
    if invitation.link:
        return _show_record(req, user, invitation)
    told = f"A link to choose a password has gone to {invitation.sent_to}."
    return req.done(link("/users/record", user=user), told)


def _show_record(req: RequestContext, user: str, invitation: Invitation | None = None) -> Response:
    found = users.get_user(req.ctx, req.caller, user)
    values = {"user": found, "invitation": invitation, "shortest": passwords.SHORTEST}
    return req.show("identity/user.html", **values)


def _show_tokens(
    req: RequestContext, listed: Listing, user: str, made: str | None = None
) -> Response:
    found = tokens.list_tokens(req.ctx, req.caller, user, listed.paging)
    return req.show("identity/tokens.html", tokens=found, owner=user, made=made)
