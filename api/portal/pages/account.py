"""Signing in and out, and one's own password."""

from fastapi import Response

from api.portal import Nav, Visiting, allow, anyone, new_router, protection
from api.portal.links import local
from balancing.errors import Refused
from balancing.services.access import ROLES, NotSignedIn
from balancing.services.identity import passwords
from balancing.services.identity import sign_in as signing

router = new_router()
NAV = [Nav("You", "Password", "/password", 90)]


@router.get("/")
@allow(*ROLES)
def home(visit: Visiting) -> Response:
    return visit.done(visit.request.app.state.menu.entries(visit.caller)[0].path)


@router.get("/sign-in")
@anyone
def sign_in_form(visit: Visiting) -> Response:
    wanted = visit.form.get("next") or visit.request.query_params.get("next")
    return visit.show("account/sign_in.html", next=local(wanted))


@router.post("/sign-in")
@anyone
def sign_in(visit: Visiting) -> Response:
    form = visit.form
    with form.catching():
        try:
            started = signing.sign_in(
                visit.ctx, form.get("name"), form.typed("password"), visit.address
            )
        except NotSignedIn as error:
            raise Refused("wrong_password", str(error)) from error
        if visit.user:
            signing.sign_out(visit.ctx, visit.secret)
        response = visit.done(local(form.get("next")))
        protection.set_cookie(visit.request, response, protection.SIGN_IN, started.secret)
        return response
    return sign_in_form(visit)


@router.post("/sign-out")
@allow(*ROLES)
def sign_out(visit: Visiting) -> Response:
    signing.sign_out(visit.ctx, visit.secret)
    response = visit.done("/sign-in", "You are signed out.")
    protection.set_cookie(visit.request, response, protection.SIGN_IN, "")
    return response


@router.get("/password")
@allow(*ROLES)
def password_form(visit: Visiting) -> Response:
    return visit.show("account/password.html", shortest=passwords.SHORTEST)


@router.post("/password")
@allow(*ROLES)
def change_password(visit: Visiting) -> Response:
    old, new, again = map(visit.form.typed, ("old", "new", "again"))
    with visit.form.catching(wrong_password="old", weak_password="new", differs="again"):
        if new != again:
            raise Refused("differs", "This is not the same as the new password.")
        signing.change_password(visit.ctx, visit.caller, old, new, visit.address, visit.secret)
        return visit.done("/password", "Your password is changed. Your other sign-ins have ended.")
    return password_form(visit)
