"""Every route, with each kind of user and another party's ids. New ones are found unaided."""

import re

import pytest

from api.app import create_app
from api.http import Ctx, Who, new_router
from api.http.access_rule import AccessRule
from api.portal.application import page_routes
from tests.support.routes import all_routes, operations
from tests.support.walking import ALIASES, KINDS, NOT_IDS, OTHERS

OPEN = {"/healthz", "/readyz", "/openapi.json", "/static", "/metrics"}  # the last has its own token
# These check a signature in place of a token.
OPEN |= {"/twilio/reports/{token}/{attempt}", "/twilio/keys/{token}", "/twilio/replies"}
# All that a read-only user can send but GET: a preview, and what concerns their own sign-in.
READ_ONLY = {
    "POST /api/v1/move-previews",
    "PUT /api/v1/me/password",
    "POST /api/v1/users/{user}/tokens",
    "DELETE /api/v1/users/{user}/tokens/{token}",
}
PRIVATE = re.compile(r"\b(W1|W3|N1|D1|S1|Lee|acme)\b")


def unwalked(app):
    """Neither here, nor in the walk of the portal's pages, nor open on purpose."""
    walked = {(one.method.upper(), one.path) for one in operations(app)}
    walked |= {(method, page.path) for page in page_routes() for method in page.methods}
    return [
        route.path
        for route in all_routes(app.router)
        for method in getattr(route, "methods", None) or [None]
        if (method, route.path) not in walked and route.path not in OPEN
    ]


def has_role(operation, caller):
    manages = caller.access == "manage_users" and operation.described["x-supplier-admins"]
    return manages or caller.role in operation.described["x-roles"]


def admits(operation, caller):
    only_reads = operation.method == "get" or str(operation) in READ_ONLY
    return has_role(operation, caller) and (only_reads or caller.access != "read_only")


def call(furnished, caller, operation, filters=False):
    """The answer, the owned fields that were sent, and whether anything was written."""
    holder = "customer" if caller and caller.role == "customer" else "supplier"
    request, owned = operation.request(furnished.ids[holder], filters)
    if (
        holder == "customer"
        and operation.path.endswith(("/moves", "/move-previews"))
        and "json" in request
    ):
        request["json"]["group"] = None  # a customer may only go back to company supply
    answer = furnished.live.client(caller).request(**request)
    return answer, owned, furnished.snapshot.restore()


def test_every_route_and_parameter_is_walked(furnished):
    assert unwalked(furnished.live.app) == []
    known = {*furnished.ids["supplier"], *ALIASES, *NOT_IDS}
    taken = {
        parameter["name"]
        for operation in operations(furnished.live.app)
        if any(admits(operation, caller) for caller in OTHERS.values())
        for parameter in operation.described.get("parameters", ())
    }
    assert taken > {"group"} and taken - known == set(), "see tests/support/walking.py"


def test_a_route_with_no_rule_is_found_and_admits_nobody(live):
    router = new_router("Forgotten")

    @router.get("/forgotten")
    def forgotten(ctx: Ctx, caller: Who) -> str:
        return "secret"

    live.app = create_app(live.db, live.ctx.book, live.clock)
    live.app.include_router(router)
    assert unwalked(live.app) == ["/api/v1/forgotten"]
    assert live.admin.get("/forgotten").status_code == 403


def test_every_route_needs_a_token_and_one_of_its_roles(furnished):
    wrong = []
    for operation in operations(furnished.live.app):
        barred = [caller for caller in KINDS.values() if not admits(operation, caller)]
        for caller in (None, *barred):
            answer, _, written = call(furnished, caller, operation)
            if written or answer.status_code != (403 if caller else 401):
                wrong.append(f"{operation} as {caller}: {answer.status_code}")
    assert wrong == []


def test_the_services_refuse_the_same_roles_by_themselves(furnished, monkeypatch):
    """The portal calls them with no route in front."""
    monkeypatch.setattr(AccessRule, "check", lambda *_: None)
    wrong = []
    for operation in operations(furnished.live.app):
        for role in [k for k in KINDS if k != "read_only" and not has_role(operation, KINDS[k])]:
            answer, _, written = call(furnished, KINDS[role], operation)
            if written or answer.status_code not in (403, 404):
                wrong.append(f"{operation} as {role}: {answer.status_code} {answer.text[:200]}")
    assert wrong == []


@pytest.mark.parametrize("role", KINDS)
def test_a_role_gets_through_its_own_routes_and_what_it_changes_is_audited(furnished, role):
    wrong, admin = [], furnished.live.admin
    logged = admin.get("/audit").json()["total"]
    for operation in operations(furnished.live.app):
        if not admits(operation, KINDS[role]):
            continue
        request, _ = operation.request(
            furnished.ids["customer" if role == "customer" else "supplier"]
        )
        answer = furnished.live.client(KINDS[role]).request(**request)
        changing = answer.is_success and operation.method != "get"
        silent = changing and admin.get("/audit").json()["total"] == logged
        written = furnished.snapshot.restore()
        # Staff can read a party's notice, but only the party can acknowledge it.
        barred = role == "admin" and not operation.path.endswith("/acknowledge")
        barred |= role == "read_only" and "read-only" in answer.text and not answer.is_success
        if answer.status_code == 401 or (barred and answer.status_code == 403):
            wrong.append(f"{operation}: {answer.text[:200]}")
        elif written and (silent or operation.method == "get"):
            wrong.append(f"{operation} wrote something that the audit log does not show")
    assert wrong == []


@pytest.mark.parametrize("role", OTHERS)
def test_another_party_can_neither_see_nor_change_anything(furnished, role):
    # The ids are those of the user acme, and only a supplier's admin reaches a colleague's.
    wrong, owner = [], KINDS["supplier" if role == "read_only" else role]
    for operation in operations(furnished.live.app):
        if not admits(operation, KINDS[role]):
            continue
        for filters in (False, True) if operation.method == "get" else (False,):
            answer, owned, written = call(furnished, OTHERS[role], operation, filters)
            told = f"{operation}: {answer.status_code} {answer.text[:200]}"
            if answer.is_success and (PRIVATE.search(answer.text) or (owned and not filters)):
                wrong.append(f"{told} was shown")
            elif owned and not filters:
                if written or answer.status_code not in (403, 404):
                    wrong.append(f"{told} is not a plain refusal")
                elif answer.content == call(furnished, owner, operation)[0].content:
                    wrong.append(f"{told} is what the owner gets too, so it proves nothing")
    assert wrong == []
