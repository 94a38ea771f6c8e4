"""Users, passwords and tokens."""

from typing import Annotated

from fastapi import Request
from pydantic import Field

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, Id, Moment, Search, Serial
from balancing.services.core.access import ADMIN, ROLES, Access, Role
from balancing.services.core.paging import Page
from balancing.services.identity import passwords, resets, sign_in, tokens, users
from balancing.services.identity.credentials import NewToken
from balancing.services.identity.tokens import TokenRecord
from balancing.services.identity.users import UserRecord

router = new_router("Access")
Password = Annotated[str, Field(max_length=passwords.LONGEST)]


class RoleBody(Body):
    role: Role
    supplier: Id | None = None
    customer: Id | None = None


class UserBody(RoleBody):
    name: Id
    password: Password | None = None
    email: Id | None = None
    access: Access = "full"


class AccessBody(Body):
    access: Access


class EmailBody(Body):
    email: Id | None = None


class DisabledBody(Body):
    disabled: bool


class PasswordBody(Body):
    password: Password


class OwnPasswordBody(PasswordBody):
    current_password: Password


class TokenBody(Body):
    label: Search = ""
    expires_at: Moment | None = None


@router.get("/me")
@allow(*ROLES)
def who_am_i(ctx: Ctx, caller: Who) -> UserRecord:
    return users.get_user(ctx, caller, caller.name)


@router.put("/me/password", status_code=204)
@allow(*ROLES, read_only=True, secret=True)
def change_password(ctx: Ctx, caller: Who, request: Request, body: OwnPasswordBody) -> None:
    address = request.client.host if request.client else ""
    sign_in.change_password(ctx, caller, body.current_password, body.password, address)


@router.get("/users")
@allow(ADMIN, supplier_admins=True)
def list_users(
    ctx: Ctx, caller: Who, paging: Paged, search: Search | None = None
) -> Page[UserRecord]:
    return users.list_users(ctx, caller, paging, search)


@router.post("/users", status_code=201)
@allow(ADMIN, supplier_admins=True, secret=True)
def add_user(ctx: Ctx, caller: Who, body: UserBody) -> UserRecord:
    return users.add_user(ctx, caller, **dict(body))


@router.put("/users/{user}/role")
@allow(ADMIN)
def set_role(ctx: Ctx, caller: Who, user: Id, body: RoleBody) -> UserRecord:
    return users.set_role(ctx, caller, user, **dict(body))


@router.put("/users/{user}/access")
@allow(ADMIN, supplier_admins=True)
def set_access(ctx: Ctx, caller: Who, user: Id, body: AccessBody) -> UserRecord:
    """Make a supplier's user read-only, or the admin of that supplier's users."""
    return users.set_access(ctx, caller, user, body.access)


@router.put("/users/{user}/email")
@allow(ADMIN, supplier_admins=True)
def set_email(ctx: Ctx, caller: Who, user: Id, body: EmailBody) -> UserRecord:
    return users.set_email(ctx, caller, user, body.email)


@router.put("/users/{user}/disabled")
@allow(ADMIN, supplier_admins=True)
def disable_or_enable(ctx: Ctx, caller: Who, user: Id, body: DisabledBody) -> UserRecord:
    return users.set_disabled(ctx, caller, user, body.disabled)


@router.put("/users/{user}/password", status_code=204)
@allow(ADMIN, supplier_admins=True, secret=True)
def reset_password(ctx: Ctx, caller: Who, user: Id, body: PasswordBody) -> None:
    """It ends all of the user's sign-ins and API tokens."""
    resets.set_password(ctx, caller, user, body.password)


@router.get("/users/{user}/tokens")
@allow(*ROLES)
def list_tokens(ctx: Ctx, caller: Who, user: Id, paging: Paged) -> Page[TokenRecord]:
    """One's own, or those of any user whom the caller manages."""
    return tokens.list_tokens(ctx, caller, user, paging)


@router.post("/users/{user}/tokens", status_code=201)
@allow(*ROLES, read_only=True, secret=True)
def make_token(ctx: Ctx, caller: Who, user: Id, body: TokenBody) -> NewToken:
    """The token is shown only in this answer. It expires no later than the one that asks."""
    return tokens.make_token(ctx, caller, user, body.label, body.expires_at)


@router.delete("/users/{user}/tokens/{token}", status_code=204)
@allow(*ROLES, read_only=True)
def revoke_token(ctx: Ctx, caller: Who, user: Id, token: Serial) -> None:
    """The user's tokens that came from it end too, unless the caller is it or one of them."""
    tokens.revoke_tokens(ctx, caller, user, token)
