"""Signing in and out: by password, with a second factor, or through the utility's provider."""

from collections.abc import Iterator
from contextlib import contextmanager

from fastapi import Response

from api.http.fields import Search
from api.portal import Req, allow, anyone, new_router, protection
from api.portal.pages.identity.entering import enter, typed_twice, wanted_page
from balancing.errors import Refused
from balancing.services.core.access import ADMIN, ROLES, NotSignedIn
from balancing.services.identity import codes, first_admin, passwords, second_factor, single_sign_on
from balancing.services.identity import sign_in as signing
from balancing.services.setup.checklist import books_are_empty

router = new_router()
SIGN_ON_SECONDS = 15 * 60


@router.get("/")
@allow(*ROLES)
def home(req: Req) -> Response:
    if req.caller.role == ADMIN and books_are_empty(req.ctx):
        return req.done("/setup")
    return req.done(req.request.app.state.menu.entries(req.caller)[0].path)


@router.get("/sign-in")
@anyone
def sign_in_form(req: Req) -> Response:
    return req.show("identity/sign_in.html", next=wanted_page(req), sign_on=single_sign_on.is_on())


@router.post("/sign-in")
@anyone
def sign_in(req: Req) -> Response:
    with req.form.catching(), _as_refusal():
        name, password = req.form.get("name"), req.form.typed("password")
        return enter(req, signing.sign_in(req.ctx, name, password, req.address), wanted_page(req))
    return sign_in_form(req)


@router.get("/sign-in/code")
@anyone
def code_form(req: Req) -> Response:
    waiting = protection.cookie(req.request, protection.SIGN_IN)
    if not second_factor.waits_for_code(req.ctx, waiting):
        return sign_in_form(req)
    return req.show("identity/code.html", next=wanted_page(req))


@router.post("/sign-in/code")
@anyone
def give_code(req: Req) -> Response:
    waiting = protection.cookie(req.request, protection.SIGN_IN)
    with req.form.catching(), _as_refusal():
        started = second_factor.finish_sign_in(req.ctx, waiting, req.form.get("code"), req.address)
        if codes.is_from_app(req.form.get("code")):
            return enter(req, started, wanted_page(req))
        return enter(req, started, "/second-factor", "That recovery code is now used up.")
    return code_form(req)


@router.get("/sso")
@anyone
def start_sign_on(req: Req) -> Response:
    """A link and not a form, since the content security policy lets a form lead only here."""
    with req.form.catching():
        address, secret = single_sign_on.start(req.ctx)
        response, kept = req.done(address), f"{secret} {wanted_page(req)}"
        protection.set_cookie(req.request, response, protection.SIGN_ON, kept, SIGN_ON_SECONDS)
        return response
    return sign_in_form(req)


@router.get(single_sign_on.RETURN_PATH)
@anyone
def finish_sign_on(req: Req) -> Response:
    secret, _, wanted = protection.cookie(req.request, protection.SIGN_ON).partition(" ")
    response = None
    with req.form.catching(), _as_refusal():
        started = single_sign_on.finish(req.ctx, secret, req.request.query_params, req.address)
        response = enter(req, started, wanted)
    response = response or sign_in_form(req)
    protection.set_cookie(req.request, response, protection.SIGN_ON, "")
    return response


@router.get("/first-admin")
@anyone
def first_admin_form(req: Req, code: Search = "") -> Response:
    first_admin.check_code(req.ctx, code)
    return req.show("identity/first_admin.html", code=code, shortest=passwords.SHORTEST)


@router.post("/first-admin")
@anyone
def make_first_admin(req: Req) -> Response:
    name, code = req.form.get("name"), req.form.get("code")
    fields = {"bad_name": "name", "name_taken": "name", "weak_password": "password"}
    with req.form.catching(differs="again", **fields):
        password = typed_twice(req, "password")
        first_admin.make_first_admin(req.ctx, code, name, password)
        started = signing.sign_in(req.ctx, name, password, req.address)
        return enter(req, started, "/setup", "You are the first admin, and you are signed in.")
    return first_admin_form(req, code)


@router.post("/sign-out")
@allow(*ROLES, read_only=True, owing=True)
def sign_out(req: Req) -> Response:
    signing.sign_out(req.ctx, req.secret)
    response = req.done("/sign-in", "You are signed out.")
    protection.set_cookie(req.request, response, protection.SIGN_IN, "")
    return response


@contextmanager
def _as_refusal() -> Iterator[None]:
    """Here the cause is shown, where any other page would lead to the sign-in."""
    try:
        yield
    except NotSignedIn as error:
        raise Refused("not_signed_in", str(error)) from error
