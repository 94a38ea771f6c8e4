"""What every page goes through: sign-in, role, the form's token, and errors as pages."""

import inspect
import json
import logging
import secrets
from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from typing import Any, Unpack
from urllib.parse import urlencode, urlsplit

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from api.http.access_rule import AccessOptions, AccessRule
from api.http.limits import permit_body
from api.http.paths import decode_ids
from api.http.problems import as_problem
from api.http.requests import check_text
from api.http.routing import Endpoint
from api.portal import protection
from api.portal.forms import Form, ungrouped
from api.portal.links import link, local
from api.portal.one_core import on_one_core
from api.portal.request_context import RequestContext
from balancing.services.core.access import ROLES, Forbidden, NotSignedIn, Role
from balancing.services.core.arrival import Arrival, arriving
from balancing.services.identity.credentials import SecondFactorOwed
from balancing.services.identity.sign_in import signed_in
from balancing.store.cache import caching_loads

MOST_FIELDS = 10_000  # the grid has a few for each day and point
_TITLES = {
    403: "Not allowed",
    404: "Not found",
    413: "Too large",
    429: "Too many tries",
    500: "Something went wrong",
    503: "Busy",
}
_ENDED = "Your sign-in had ended, so nothing was saved. Sign in to go back to what you typed."
_OWED = "Nothing was saved, because your role now needs a second factor."
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Rule:
    access: AccessRule
    upload: bool = False
    is_open: bool = False  # it needs no sign-in
    owing: bool = False  # it admits someone who must still set up a second factor


def new_router() -> APIRouter:
    return APIRouter(route_class=PageRoute, include_in_schema=False)


def allow(
    *roles: Role, upload: bool = False, owing: bool = False, **options: Unpack[AccessOptions]
) -> Callable[[Endpoint], Endpoint]:
    """A page's access rule: these roles and admins. Its services still check for themselves."""
    rule = Rule(AccessRule.of(*roles, **options), upload, owing=owing)
    return lambda endpoint: _ruled(endpoint, rule)


def anyone(endpoint: Endpoint) -> Endpoint:
    """The access rule of a page that needs no sign-in."""
    return _ruled(endpoint, Rule(AccessRule(ROLES, read_only=True), is_open=True))


def _ruled(endpoint: Endpoint, rule: Rule) -> Endpoint:
    if inspect.iscoroutinefunction(endpoint):
        raise TypeError(f"{endpoint.__name__} calls a service, so it must not be async")
    vars(endpoint)["rule"] = rule
    return endpoint


class PageRoute(APIRoute):
    """It checks its visitor before it reads the body. With no rule it admits nobody."""

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        self.rule: Rule | None = getattr(endpoint, "rule", None)
        if set(options.get("methods") or ()) == {"GET"}:
            endpoint = on_one_core()(caching_loads()(endpoint))
        super().__init__(path, endpoint, **options)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def stamped(plain: Request) -> Response:
            with arriving(plain.app.state.context.now) as arrival:
                return await guarded(plain, arrival)

        async def guarded(plain: Request, arrival: Arrival) -> Response:
            decode_ids(plain.scope)
            # A browser sends a field left empty, which means that it was not given.
            query = plain.query_params.multi_items()
            asked = [(name, self._readable(name, value)) for name, value in query if value]
            request = Request(
                {**plain.scope, "query_string": urlencode(asked).encode()}, plain.receive
            )
            try:
                req = request.state.req = await run_in_threadpool(_begin, request)
                self._admit(req, plain)
                check_text([*request.path_params.values(), asked])
                if request.method != "GET":
                    with arrival.receiving():
                        await _read_form(req)
                return _finish(req, await handle(request))
            except Exception as error:
                return await answer_error(request, error)
            finally:
                await request.close()

        return stamped

    def _readable(self, name: str, value: str) -> str:
        """A number in the address may have commas too, as when a form asks by GET."""
        if (plain := ungrouped(value)) != value:
            for parameter in self.dependant.query_params:
                if parameter.alias == name and parameter.validate(value)[1]:
                    return plain
        return value

    def _admit(self, req: RequestContext, request: Request) -> None:
        if self.rule is None:
            raise Forbidden("This page has no access rule.")
        if not self.rule.is_open:
            caller = req.owing if self.rule.owing and req.owing else req.caller
            self.rule.access.check(caller, request.method)
            request.app.state.rate_limit.count(caller.name)
        if self.rule.upload:
            permit_body(request.scope, request.app.state.settings.most_upload_bytes)


async def answer_error(request: Request, error: Exception) -> Response:
    problem = as_problem(error)
    status, told = problem.status_code, json.loads(bytes(problem.body))["detail"]
    if status == 500 and not isinstance(error, ClientDisconnect):
        log.error("%s %r failed", request.method, request.url.path, exc_info=error)

    def page() -> Response:
        # After a failure the database may be out of reach, so that page asks nothing of it.
        unasked = RequestContext(request, None, "", request.app.state.context)
        req = unasked if status >= 500 else _begin(request)
        if isinstance(error, NotSignedIn):
            is_form = request.method != "GET"
            wanted = _came_from(request) if is_form else req.here()
            first, ended = ("/second-factor", _OWED) if req.owing else ("/sign-in", _ENDED)
            return _finish(req, req.done(link(first, next=wanted), ended if is_form else ""))
        title = _TITLES.get(status, "That cannot be done")
        return _finish(req, req.show("error.html", status, title=title, detail=told))

    return await run_in_threadpool(page)


def _came_from(request: Request) -> str | None:
    """The page that a form was on."""
    page = urlsplit(request.headers.get("referer", ""))
    address = f"{page.path}?{page.query}".removesuffix("?")
    return local(address) if page.netloc == request.url.netloc else None


def _begin(request: Request) -> RequestContext:
    ctx = request.app.state.context
    if secret := protection.cookie(request, protection.SIGN_IN):
        try:
            return RequestContext(request, signed_in(ctx, secret), secret, ctx.current())
        except SecondFactorOwed as owed:
            return RequestContext(request, None, secret, ctx.current(), owed.caller)
        except NotSignedIn:
            pass
    secret = protection.cookie(request, protection.VISITOR)
    if not secret and request.method == "GET":
        secret = secrets.token_urlsafe()
    return RequestContext(request, None, secret, ctx.current())


async def _read_form(req: RequestContext) -> None:
    data = await req.request.form(max_fields=MOST_FIELDS)
    check_text([getattr(value, "filename", value) for _, value in data.multi_items()])
    req.form = Form(data)
    protection.check_form(req.request, req.secret, req.form.get(protection.CSRF_FIELD))


def _finish(req: RequestContext, response: Response) -> Response:
    response.headers.update(protection.HEADERS)
    is_known = req.user or req.owing or protection.cookie(req.request, protection.VISITOR)
    if req.secret and not is_known:
        protection.set_cookie(req.request, response, protection.VISITOR, req.secret)
    return response
