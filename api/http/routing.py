"""What every route of the API goes through: token, role, limits, and safe retries."""

import functools
import inspect
from collections.abc import Callable, Coroutine
from contextlib import nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar, Unpack, get_type_hints

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from pydantic import TypeAdapter
from starlette.concurrency import run_in_threadpool

from api.http.access_rule import AccessOptions, AccessRule
from api.http.limits import permit_body
from api.http.paths import decode_ids
from api.http.requests import ExactRequest
from balancing.errors import Refused
from balancing.services.core.access import Caller, Forbidden, NotSignedIn, Role
from balancing.services.core.arrival import Arrival, arriving
from balancing.services.core.context import Context
from balancing.services.core.idempotency import Answer, Key, Replay, once
from balancing.services.identity import credentials
from balancing.store.cache import caching_loads

PREFIX = "/api/v1"
LONGEST_KEY = 200
_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "With the same key, a retry gets the first answer and changes nothing.",
    "schema": {"type": "string", "maxLength": LONGEST_KEY},
}
Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])


@dataclass(frozen=True)
class Rule:
    access: AccessRule
    upload: bool  # the body may be as large as an upload
    secret: bool  # a secret goes in or out, so nothing of the request is kept for retries


@dataclass(frozen=True)
class _Call:
    caller: Caller
    status: int
    key: str | None
    sha256: str


_call: ContextVar[_Call] = ContextVar("call")
_key: ContextVar[Key | None] = ContextVar("key")


def new_router(subject: str) -> APIRouter:
    return APIRouter(prefix=PREFIX, tags=[subject], route_class=GuardedRoute)


def given_key() -> Key | None:
    return _key.get()


def allow(
    *roles: Role,
    upload: bool = False,
    secret: bool = False,
    keeps_key: bool = False,
    **options: Unpack[AccessOptions],
) -> Callable[[Endpoint], Endpoint]:
    """A route's access rule: these roles and admins. Its service still checks for itself.

    With `keeps_key`, the route hands `given_key()` to a service that keeps the answer itself.
    """

    def declare(endpoint: Any) -> Any:
        if inspect.iscoroutinefunction(endpoint):
            raise TypeError(f"{endpoint.__name__} calls a service, so it must not be async")

        @functools.cache
        def shape() -> TypeAdapter[Any]:
            return TypeAdapter(get_type_hints(endpoint, include_extras=True)["return"])

        # The answer is made in the service's thread: a keyed write holds its lock until then.
        @functools.wraps(endpoint)
        def answer(**given: Any) -> Response:
            call = _call.get()

            def written(result: Any) -> Answer:
                if isinstance(result, Response):
                    return Answer(result.status_code, bytes(result.body))
                return Answer(call.status, b"" if call.status == 204 else shape().dump_json(result))

            key = Key((call.caller.name, call.key), call.sha256, written) if call.key else None
            _key.set(key)
            headers = None
            try:
                if key and not keeps_key:
                    done = once(given["ctx"], key, lambda ctx: endpoint(**given | {"ctx": ctx}))
                elif isinstance(result := endpoint(**given), Response):
                    return result
                else:
                    done = written(result)
            except Replay as replay:
                done, headers = replay.answer, {"Idempotent-Replayed": "true"}
            return Response(done.body, done.status, headers, "application/json")

        vars(answer)["rule"] = Rule(AccessRule.of(*roles, **options), upload, secret)
        return answer

    return declare


def _begin(ctx: Context, secret: str) -> tuple[Caller, Context]:
    """Who is asking, and under which tariffs: both in one trip to a thread."""
    return credentials.authenticate(ctx, secret), ctx.current()


class GuardedRoute(APIRoute):
    """A route that checks its caller before it reads the body. With no rule it admits nobody."""

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        self.rule: Rule | None = getattr(endpoint, "rule", None)
        self.is_keyed = False
        if self.rule:
            only_reads = "GET" in options["methods"] or options["response_class"] is Response
            self.is_keyed = not (only_reads or self.rule.secret)
            options["openapi_extra"] = (options.get("openapi_extra") or {}) | {
                "x-roles": list(self.rule.access.roles),
                "x-supplier-admins": self.rule.access.supplier_admins,
                "x-read-only": self.rule.access.admits_read_only(*options["methods"]),
                "security": [{"token": []}],
                "parameters": [_KEY] if self.is_keyed else [],
            }
        super().__init__(path, endpoint, **options)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def stamped(plain: Request) -> Response:
            with arriving(plain.app.state.context.now) as arrival:
                return await guarded(plain, arrival)

        async def guarded(plain: Request, arrival: Arrival) -> Response:
            decode_ids(plain.scope)
            request = ExactRequest(plain.scope, plain.receive)
            caller = request.state.caller = await self._admit(request)
            try:
                with arrival.receiving():
                    await request.check()
                key = request.headers.get("idempotency-key") if self.is_keyed else None
                if key and (len(key) > LONGEST_KEY or not key.isprintable()):
                    raise Refused("bad_input", f"A key is up to {LONGEST_KEY} plain characters.")
                sha256 = await request.sha256() if key else ""
                _call.set(_Call(caller, self.status_code or 200, key, sha256))
                with caching_loads() if request.method == "GET" else nullcontext():
                    response = await handle(request)
            finally:
                await request.close()
            response.headers["Cache-Control"] = "no-store"
            response.headers["X-Content-Type-Options"] = "nosniff"
            return response

        return stamped

    async def _admit(self, request: Request) -> Caller:
        state = request.app.state
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            raise NotSignedIn("Send an API token, as in Authorization: Bearer TOKEN.")
        caller, request.state.ctx = await run_in_threadpool(_begin, state.context, secret.strip())
        state.rate_limit.count(caller.name)
        if self.rule is None:
            raise Forbidden("This route has no access rule.")
        self.rule.access.check(caller, request.method)
        if self.rule.upload:
            permit_body(request.scope, state.settings.most_upload_bytes)
        return caller
