"""Every route, with every role and with another party's ids. New routes are found by themselves."""

import re

import pytest

from api.app import create_app
from api.http import Ctx, Who, new_router, routing
from tests.support.live import CALLERS
from tests.support.routes import STRANGERS, all_routes, operations

OPEN = {"/healthz", "/readyz", "/openapi.json"}
# These check a signature in place of a token.
OPEN |= {"/twilio/reports/{token}/{attempt}", "/twilio/keys/{token}", "/twilio/replies"}
BY_ROLE = {caller.role: caller for name, caller in CALLERS.items() if name != "birch"}
PRIVATE = re.compile(r"\b(W1|W3|N1|D1|S1|Lee|acme)\b")


def unruled(app):
    """The portal's pages have a walk of their own."""
    return [
        route.path
        for route in all_routes(app.router)
        if not getattr(route, "rule", None)
        and route.path not in OPEN
        and (
            route.path.startswith("/api")
            or getattr(route, "endpoint", route).__module__.startswith("api.http")
        )
    ]


def call(furnished, caller, operation, holder=None, filters=False):
    """The answer, the owned fields that were sent, and whether anything was written."""
    holder = holder or ("customer" if caller and caller.role == "customer" else "supplier")
    request, owned = operation.request(furnished.ids[holder], filters)
    if (
        holder == "customer"
        and operation.path.endswith(("/moves", "/move-previews"))
        and "json" in request
    ):
        request["json"]["group"] = None  # a customer may only go back to company supply
    answer = furnished.live.client(caller).request(**request)
    return answer, owned, furnished.snapshot.restore()


def test_every_route_has_an_access_rule(live):
    assert unruled(live.app) == []
    ruled = [route for route in all_routes(live.app.router) if route.path.startswith("/api/")]
    assert len(operations(live.app)) == len(ruled) > 100


def test_a_route_with_no_rule_is_found_and_admits_nobody(live):
    router = new_router("Forgotten")

    @router.get("/forgotten")
    def forgotten(ctx: Ctx, caller: Who) -> str:
        return "secret"

    live.app = create_app(live.db, live.ctx.book, live.clock)
    live.app.include_router(router)
    assert unruled(live.app) == ["/api/v1/forgotten"]
    assert live.admin.get("/forgotten").status_code == 403


def test_every_route_needs_a_token_and_one_of_its_roles(furnished):
    wrong = []
    for operation in operations(furnished.live.app):
        barred = [c for role, c in BY_ROLE.items() if role not in operation.described["x-roles"]]
        for caller in (None, *barred):
            answer, _, written = call(furnished, caller, operation)
            if written or answer.status_code != (403 if caller else 401):
                wrong.append(f"{operation} as {caller}: {answer.status_code}")
    assert wrong == []


def test_the_services_refuse_the_same_roles_by_themselves(furnished, monkeypatch):
    """The portal calls them with no route in front."""
    monkeypatch.setattr(routing, "require", lambda *_: None)
    wrong = []
    for operation in operations(furnished.live.app):
        for role in sorted(BY_ROLE.keys() - operation.described["x-roles"]):
            answer, _, written = call(furnished, BY_ROLE[role], operation)
            if written or answer.status_code not in (403, 404):
                wrong.append(f"{operation} as {role}: {answer.status_code} {answer.text[:200]}")
    assert wrong == []


@pytest.mark.parametrize("role", BY_ROLE)
def test_a_role_gets_through_its_own_routes_and_what_it_changes_is_audited(furnished, role):
    wrong, admin = [], furnished.live.admin
    logged = admin.get("/audit").json()["total"]
    for operation in operations(furnished.live.app):
        if role not in operation.described["x-roles"]:
            continue
        request, _ = operation.request(
            furnished.ids["customer" if role == "customer" else "supplier"]
        )
        answer = furnished.live.client(BY_ROLE[role]).request(**request)
        changing = answer.is_success and operation.method != "get"
        silent = changing and admin.get("/audit").json()["total"] == logged
        written = furnished.snapshot.restore()
        # Staff can read a party's notice, but only the party can acknowledge it.
        barred = role == "admin" and not operation.path.endswith("/acknowledge")
        if answer.status_code == 401 or (barred and answer.status_code == 403):
            wrong.append(f"{operation}: {answer.text[:200]}")
        elif written and (silent or operation.method == "get"):
            wrong.append(f"{operation} wrote something that the audit log does not show")
    assert wrong == []


@pytest.mark.parametrize("role", STRANGERS)
def test_another_party_can_neither_see_nor_change_anything(furnished, role):
    wrong = []
    for operation in operations(furnished.live.app):
        if role not in operation.described["x-roles"]:
            continue
        for filters in (False, True) if operation.method == "get" else (False,):
            answer, owned, written = call(furnished, STRANGERS[role], operation, role, filters)
            told = f"{operation}: {answer.status_code} {answer.text[:200]}"
            if answer.is_success and (PRIVATE.search(answer.text) or (owned and not filters)):
                wrong.append(f"{told} was shown")
            elif owned and not filters:
                if written or answer.status_code not in (403, 404):
                    wrong.append(f"{told} is not a plain refusal")
                elif answer.content == call(furnished, BY_ROLE[role], operation)[0].content:
                    wrong.append(f"{told} is what the owner gets too, so it proves nothing")
    assert wrong == []
