"""What every way of signing in ends with."""

from fastapi import Response

from api.portal import RequestContext, link, protection
from api.portal.links import local
from balancing.errors import Refused
from balancing.services.identity.sign_in import SignIn, sign_out


def enter(req: RequestContext, started: SignIn, wanted: str | None, message: str = "") -> Response:
    if earlier := protection.cookie(req.request, protection.SIGN_IN):
        sign_out(req.ctx, earlier)
    onward = link("/sign-in/code", next=local(wanted)) if started.needs_code else local(wanted)
    response = req.done(onward, message)
    protection.set_cookie(req.request, response, protection.SIGN_IN, started.secret)
    return response


def wanted_page(req: RequestContext) -> str:
    return local(req.form.get("next") or req.request.query_params.get("next"))


def typed_twice(req: RequestContext, field: str) -> str:
    if req.form.typed(field) != req.form.typed("again"):
        raise Refused("differs", "This is not the same as the password above.")
    return req.form.typed(field)
