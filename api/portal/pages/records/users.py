"""Users, their tokens, and the audit log."""

from datetime import timedelta
from typing import Annotated

from fastapi import Response
from pydantic import Field

from api.http.fields import Body, Id, Search, Serial
from api.http.routes.users import DisabledBody, PasswordBody, RoleBody, UserBody
from api.portal import Listed, Nav, Visit, Visiting, allow, link, new_router
from api.portal.visit import Listing
from balancing.services import audit_log
from balancing.services.access import ADMIN, ROLES
from balancing.services.identity import passwords, tokens, users

router = new_router()
NAV = [
    Nav("Admin", "Users", "/users", 10),
    Nav("Admin", "Audit log", "/audit", 20),
    Nav("You", "API tokens", "/tokens", 80),
]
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
def list_users(visit: Visiting, listed: Listed) -> Response:
    found = users.list_users(visit.ctx, visit.caller, listed.paging, listed.search)
    return visit.show("records/users.html", users=found, shortest=passwords.SHORTEST)


@router.post("/users")
@allow(ADMIN)
def add_user(visit: Visiting, listed: Listed) -> Response:
    with visit.form.catching(**_FIELDS):
        added = users.add_user(visit.ctx, visit.caller, **dict(visit.form.read(UserBody)))
        return visit.done(link("/users/record", user=added.name), f"{added.name} is added.")
    return list_users(visit, listed)


@router.get("/users/record")
@allow(ADMIN)
def record(visit: Visiting, user: Id) -> Response:
    found = users.get_user(visit.ctx, visit.caller, user)
    return visit.show("records/user.html", user=found, shortest=passwords.SHORTEST)


@router.post("/users/record")
@allow(ADMIN)
def change_user(visit: Visiting, user: Id) -> Response:
    form, whose = visit.form, (visit.ctx, visit.caller, user)
    with form.catching(**_FIELDS):
        if form.name == "role":
            users.set_role(*whose, **dict(form.read(RoleBody)))
            told = "The role is saved."
        elif form.name == "password":
            users.set_password(*whose, form.read(PasswordBody).password)
            told = "The password is set, and the user's sign-ins have ended."
        else:
            is_off = users.set_disabled(*whose, form.read(DisabledBody).disabled).disabled
            told = f"{user} is {'disabled' if is_off else 'enabled'}."
        return visit.done(link("/users/record", user=user), told)
    return record(visit, user)


@router.get("/tokens")
@allow(*ROLES)
def list_tokens(visit: Visiting, listed: Listed, user: Id | None = None) -> Response:
    return _show_tokens(visit, listed, user or visit.caller.name)


@router.post("/tokens")
@allow(*ROLES)
def make_token(visit: Visiting, listed: Listed, user: Id) -> Response:
    """The token is in this answer alone, and never in a cookie or an address."""
    made = None
    with visit.form.catching():
        body = visit.form.read(NewToken)
        ends = visit.now + timedelta(days=body.days) if body.days else None
        made = tokens.make_token(visit.ctx, visit.caller, user, body.label, ends).token
    return _show_tokens(visit, listed, user, made)


@router.post("/tokens/revoke")
@allow(*ROLES)
def revoke_token(visit: Visiting, listed: Listed, user: Id) -> Response:
    with visit.form.catching():
        tokens.revoke_tokens(visit.ctx, visit.caller, user, visit.form.read(Revoked).token)
        return visit.done(link("/tokens", user=user), "Revoked.")
    return _show_tokens(visit, listed, user)


@router.get("/audit")
@allow(ADMIN)
def audit(
    visit: Visiting, listed: Listed, by: Id | None = None, subject: Id | None = None
) -> Response:
    found = audit_log.changes(
        visit.ctx, visit.caller, listed.paging, by=by, subject=subject, search=listed.search
    )
    return visit.show("records/audit.html", changes=found, by=by, subject=subject)


def _show_tokens(visit: Visit, listed: Listing, user: str, made: str | None = None) -> Response:
    found = tokens.list_tokens(visit.ctx, visit.caller, user, listed.paging)
    return visit.show("records/tokens.html", tokens=found, owner=user, made=made)
