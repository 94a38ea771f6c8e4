"""One's own second factor, and the roles that must have one."""

import segno
from fastapi import Response
from markupsafe import Markup

from api.http.routes.identity.sign_in import PolicyBody
from api.portal import Nav, Req, RequestContext, allow, new_router
from api.portal.pages.identity.entering import wanted_page
from balancing.services.core.access import ADMIN, ROLES
from balancing.services.identity import policy, second_factor
from balancing.services.identity.second_factor import Proof

router = new_router()
NAV = [
    Nav("Admin", "Sign-in rules", "/sign-in-policy", 11),
    Nav("You", "Second factor", "/second-factor", 95),
]


@router.get("/second-factor")
@allow(*ROLES, owing=True)
def own_second_factor(req: Req, new_phone: bool = False) -> Response:
    caller = req.owing or req.caller
    state = second_factor.get_second_factor(req.ctx, caller)
    if state.is_on and not (new_phone or req.form.name == "set_up"):
        return req.show("identity/second_factor.html", state=state)
    seed, address = second_factor.offer(req.ctx, caller, req.form.get("seed"))
    drawn = segno.make(address).svg_inline(omitsize=True, light="#fff", title="QR code")
    values = {"state": state, "seed": seed, "qr_code": Markup(drawn), "next": wanted_page(req)}
    return req.show("identity/new_phone.html", **values)


@router.post("/second-factor")
@allow(*ROLES, read_only=True, owing=True)
def change_second_factor(req: Req) -> Response:
    form = req.form
    own = (
        req.ctx,
        req.owing or req.caller,
        Proof(form.typed("password"), form.get("code"), req.address),
    )
    with form.catching(wrong_password="password", wrong_code="code", wrong_new_code="new_code"):
        if form.name == "set_up":
            made = second_factor.set_up(*own, form.get("seed"), form.get("new_code"), req.secret)
            return _show_codes(req, made)
        if form.get("do") == "turn_off":
            second_factor.turn_off(*own)
            return req.done("/second-factor", "Your second factor is off.")
        return _show_codes(req, second_factor.renew_recovery_codes(*own))
    return own_second_factor(req)


@router.get("/sign-in-policy")
@allow(ADMIN)
def sign_in_policy(req: Req) -> Response:
    return req.show("identity/policy.html", policy=policy.get_policy(req.ctx, req.caller))


@router.post("/sign-in-policy")
@allow(ADMIN)
def require_second_factor(req: Req) -> Response:
    with req.form.catching():
        roles = req.form.read(PolicyBody).second_factor_roles
        policy.require_second_factor(req.ctx, req.caller, roles)
        return req.done("/sign-in-policy", "The rule is saved, and holds from now.")
    return sign_in_policy(req)


def _show_codes(req: RequestContext, made: list[str]) -> Response:
    """They are in this answer alone, and never in a cookie or an address."""
    return req.show("identity/recovery_codes.html", codes=made, next=wanted_page(req))
