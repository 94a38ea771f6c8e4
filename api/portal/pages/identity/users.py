"""Users and their tokens."""

from datetime import timedelta
from typing import Annotated

from fastapi import Response
from pydantic import Field

from api.http.fields import Body, Id, Search, Serial
from api.http.routes.identity.users import DisabledBody, PasswordBody, RoleBody, UserBody
from api.portal import Listed, Nav, Req, RequestContext, allow, link, new_router
from api.portal.request_context import Listing
from balancing.services.core.access import ADMIN, ROLES
from balancing.services.identity import passwords, tokens, users

router = new_router()
NAV = [Nav("Admin", "Users", "/users", 10), Nav("You", "API tokens", "/tokens", 80)]
_FIELDS = {
    "bad_name": "name",
    "name_taken": "name",
    "weak_password": "password",
    "supplier_needed": "supplier",
    "customer_needed": "customer",
    "wrong_scope": "role",
}


class NewToken(Body):
    label: Search = ""
    days: Annotated[int, Field(ge=1, le=3660)] | None = None


class Revoked(Body):
    token: Serial | None = None  # with none, every token and sign-in


@router.get("/users")
@allow(ADMIN)
def list_users(req: Req, listed: Listed) -> Response:
    found = users.list_users(req.ctx, req.caller, listed.paging, listed.search)
    return req.show("identity/users.html", users=found, shortest=passwords.SHORTEST)


@router.post("/users")
@allow(ADMIN)
def add_user(req: Req, listed: Listed) -> Response:
    with req.form.catching(**_FIELDS):
        added = users.add_user(req.ctx, req.caller, **dict(req.form.read(UserBody)))
        return req.done(link("/users/record", user=added.name), f"{added.name} is added.")
    return list_users(req, listed)


@router.get("/users/record")
@allow(ADMIN)
def record(req: Req, user: Id) -> Response:
    found = users.get_user(req.ctx, req.caller, user)
    return req.show("identity/user.html", user=found, shortest=passwords.SHORTEST)


@router.post("/users/record")
@allow(ADMIN)
def change_user(req: Req, user: Id) -> Response:
    form, whose = req.form, (req.ctx, req.caller, user)
    with form.catching(**_FIELDS):
        if form.name == "role":
            users.set_role(*whose, **dict(form.read(RoleBody)))
            message = "The role is saved."
        elif form.name == "password":
            users.set_password(*whose, form.read(PasswordBody).password)
            message = "The password is set, and the user's sign-ins have ended."
        else:
            is_off = users.set_disabled(*whose, form.read(DisabledBody).disabled).disabled
            message = f"{user} is {'disabled' if is_off else 'enabled'}."
        return req.done(link("/users/record", user=user), message)
    return record(req, user)


@router.get("/tokens")
@allow(*ROLES)
def list_tokens(req: Req, listed: Listed, user: Id | None = None) -> Response:
    return _show_tokens(req, listed, user or req.caller.name)


@router.post("/tokens")
@allow(*ROLES)
def make_token(req: Req, listed: Listed, user: Id) -> Response:
    """The token is in this answer alone, and never in a cookie or an address."""
    made = None
    with req.form.catching():
        body = req.form.read(NewToken)
        ends = req.now + timedelta(days=body.days) if body.days else None
        made = tokens.make_token(req.ctx, req.caller, user, body.label, ends).token
    return _show_tokens(req, listed, user, made)


@router.post("/tokens/revoke")
@allow(*ROLES)
def revoke_token(req: Req, listed: Listed, user: Id) -> Response:
    with req.form.catching():
        tokens.revoke_tokens(req.ctx, req.caller, user, req.form.read(Revoked).token)
        return req.done(link("/tokens", user=user), "Revoked.")
    return _show_tokens(req, listed, user)


def _show_tokens(
    req: RequestContext, listed: Listing, user: str, made: str | None = None
) -> Response:
    found = tokens.list_tokens(req.ctx, req.caller, user, listed.paging)
    return req.show("identity/tokens.html", tokens=found, owner=user, made=made)
