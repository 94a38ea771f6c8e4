"""Invitations, second factors, and who must have one. People set up their own in the portal."""

from api.http import Ctx, Who, allow, new_router
from api.http.fields import Body, Id
from balancing.services.core.access import ADMIN, Role
from balancing.services.identity import policy, resets, restoring, second_factor
from balancing.services.identity.policy import SignInPolicy
from balancing.services.identity.resets import Invitation

router = new_router("Access")


class PolicyBody(Body):
    second_factor_roles: list[Role]


@router.post("/users/{user}/invitation", status_code=201)
@allow(ADMIN, supplier_admins=True, secret=True)
def invite(ctx: Ctx, caller: Who, user: Id) -> Invitation:
    """E-mail a link that sets a password. If it cannot be sent, the answer has it instead."""
    return resets.invite(ctx, caller, user)


@router.delete("/users/{user}/second-factor", status_code=204)
@allow(ADMIN, supplier_admins=True)
def reset_second_factor(ctx: Ctx, caller: Who, user: Id) -> None:
    """For a lost phone. It ends the user's sign-ins."""
    second_factor.reset_second_factor(ctx, caller, user)


@router.delete("/users/{user}/hold", status_code=204)
@allow(ADMIN)
def trust(ctx: Ctx, caller: Who, user: Id) -> None:
    """After a restore, let the user's password and API tokens from the backup work again."""
    restoring.trust(ctx, caller, [user])


@router.get("/sign-in-policy")
@allow(ADMIN)
def get_sign_in_policy(ctx: Ctx, caller: Who) -> SignInPolicy:
    return policy.get_policy(ctx, caller)


@router.put("/sign-in-policy")
@allow(ADMIN)
def require_second_factor(ctx: Ctx, caller: Who, body: PolicyBody) -> SignInPolicy:
    """It holds at once, for open sign-ins too. API tokens need no second factor."""
    return policy.require_second_factor(ctx, caller, body.second_factor_roles)
