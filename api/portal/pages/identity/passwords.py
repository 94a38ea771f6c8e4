"""One's own password: changing it, forgetting it, and setting it by a link."""

from fastapi import Response

from api.http.fields import Body, Id, Search
from api.portal import Nav, Req, allow, anyone, new_router
from api.portal.pages.identity.entering import typed_twice
from balancing.services.core.access import ROLES
from balancing.services.identity import link_mail, resets, sign_in, users
from balancing.services.identity.passwords import SHORTEST

router = new_router()
NAV = [Nav("You", "Password", "/password", 90)]


class Forgotten(Body):
    name: Id


@router.get("/password")
@allow(*ROLES)
def password_form(req: Req) -> Response:
    user = users.get_user(req.ctx, req.caller, req.caller.name)
    return req.show("identity/password.html", user=user, shortest=SHORTEST)


@router.post("/password")
@allow(*ROLES, read_only=True)
def change_password(req: Req) -> Response:
    old = req.form.typed("old")
    with req.form.catching(wrong_password="old", weak_password="new", differs="again"):
        new = typed_twice(req, "new")
        sign_in.change_password(req.ctx, req.caller, old, new, req.address, req.secret)
        told = "Your other sign-ins have ended. Your API tokens still work."
        return req.done("/password", f"Your password is changed. {told}")
    return password_form(req)


@router.post("/password/email")
@allow(*ROLES, read_only=True)
def change_email(req: Req) -> Response:
    email, password = req.form.get("email") or None, req.form.typed("password")
    with req.form.catching(wrong_password="password", bad_email="email"):
        users.set_own_email(req.ctx, req.caller, email, password, req.address)
        return req.done("/password", f"Your e-mail address is {'saved' if email else 'removed'}.")
    return password_form(req)


@router.get("/forgot-password")
@anyone
def forgotten_form(req: Req) -> Response:
    return req.show("identity/forgotten.html", can_mail=not link_mail.why_no_mail(req.ctx))


@router.post("/forgot-password")
@anyone
def ask_for_link(req: Req) -> Response:
    with req.form.catching():
        resets.ask_for_reset(req.ctx, req.form.read(Forgotten).name, req.address)
        return req.done(
            "/sign-in",
            "If that account has an e-mail address here, a link is on its way to it. If none comes "
            "in a few minutes, ask an admin.",
        )
    return forgotten_form(req)


@router.get(link_mail.PATH)
@anyone
def link_form(req: Req, code: Search = "") -> Response:
    name = resets.invited_name(req.ctx, code)
    return req.show("identity/set_password.html", code=code, name=name, shortest=SHORTEST)


@router.post(link_mail.PATH)
@anyone
def set_by_link(req: Req) -> Response:
    with req.form.catching(weak_password="password", differs="again"):
        password = typed_twice(req, "password")
        ended = resets.set_password_by_link(req.ctx, req.form.get("code"), password)
        told = f" That ended {ended}." if ended.sign_ins or ended.tokens else ""
        return req.done("/sign-in", f"Your password is set.{told} Sign in with it.")
    return link_form(req, req.form.get("code"))
