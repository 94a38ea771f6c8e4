"""Signing in and out, and one's own password."""

from fastapi import Response

from api.http.fields import Search
from api.portal import Nav, Req, allow, anyone, new_router, protection
from api.portal.links import local
from balancing.errors import Refused
from balancing.services.core.access import ADMIN, ROLES, NotSignedIn
from balancing.services.identity import first_admin, passwords
from balancing.services.identity import sign_in as signing
from balancing.services.setup.checklist import books_are_empty

router = new_router()
NAV = [Nav("You", "Password", "/password", 90)]


@router.get("/")
@allow(*ROLES)
def home(req: Req) -> Response:
    if req.caller.role == ADMIN and books_are_empty(req.ctx):
        return req.done("/setup")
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


@router.get("/first-admin")
@anyone
def first_admin_form(req: Req, code: Search = "") -> Response:
    first_admin.check_code(req.ctx, code)
    return req.show("identity/first_admin.html", code=code, shortest=passwords.SHORTEST)


@router.post("/first-admin")
@anyone
def make_first_admin(req: Req) -> Response:
    name, password, code = req.form.get("name"), req.form.typed("password"), req.form.get("code")
    fields = {"bad_name": "name", "name_taken": "name", "weak_password": "password"}
    with req.form.catching(differs="again", **fields):
        if password != req.form.typed("again"):
            raise Refused("differs", "This is not the same as the password.")
        first_admin.make_first_admin(req.ctx, code, name, password)
        started = signing.sign_in(req.ctx, name, password, req.address)
        response = req.done("/setup", "You are the first admin, and you are signed in.")
        protection.set_cookie(req.request, response, protection.SIGN_IN, started.secret)
        return response
    return first_admin_form(req, code)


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
