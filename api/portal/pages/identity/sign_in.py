"""Signing in and out, and one's own password."""

from fastapi import Response

from api.portal import Nav, Req, allow, anyone, new_router, protection
from api.portal.links import local
from balancing.errors import Refused
from balancing.services.core.access import ROLES, NotSignedIn
from balancing.services.identity import passwords
from balancing.services.identity import sign_in as signing

router = new_router()
NAV = [Nav("You", "Password", "/password", 90)]


@router.get("/")
@allow(*ROLES)
def home(req: Req) -> Response:
    return req.done(req.request.app.state.menu.entries(req.caller)[0].path)


@router.get("/sign-in")
@anyone
def sign_in_form(req: Req) -> Response:
    wanted = req.form.get("next") or req.request.query_params.get("next")
    return req.show("identity/sign_in.html", next=local(wanted))


@router.post("/sign-in")
@anyone
def sign_in(req: Req) -> Response:
    form = req.form
    with form.catching():
        try:
            started = signing.sign_in(
                req.ctx, form.get("name"), form.typed("password"), req.address
            )
        except NotSignedIn as error:
            raise Refused("wrong_password", str(error)) from error
        if req.user:
            signing.sign_out(req.ctx, req.secret)
        response = req.done(local(form.get("next")))
        protection.set_cookie(req.request, response, protection.SIGN_IN, started.secret)
        return response
    return sign_in_form(req)


@router.post("/sign-out")
@allow(*ROLES)
def sign_out(req: Req) -> Response:
    signing.sign_out(req.ctx, req.secret)
    response = req.done("/sign-in", "You are signed out.")
    protection.set_cookie(req.request, response, protection.SIGN_IN, "")
    return response


@router.get("/password")
@allow(*ROLES)
def password_form(req: Req) -> Response:
    return req.show("identity/password.html", shortest=passwords.SHORTEST)


@router.post("/password")
@allow(*ROLES)
def change_password(req: Req) -> Response:
    old, new, again = map(req.form.typed, ("old", "new", "again"))
    with req.form.catching(wrong_password="old", weak_password="new", differs="again"):
        if new != again:
            raise Refused("differs", "This is not the same as the new password.")
        signing.change_password(req.ctx, req.caller, old, new, req.address, req.secret)
        return req.done("/password", "Your password is changed. Your other sign-ins have ended.")
    return password_form(req)
