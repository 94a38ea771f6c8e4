"""Every page, for every role. A new page is walked as soon as a link leads to it."""

import re
from urllib.parse import urlsplit

from fastapi import Response
from playwright.sync_api import Error

from api.portal import new_router
from api.portal.application import page_routes
from api.portal.routing import PageRoute
from tests.support.busy import MARKUP, make_busy
from tests.support.live import CALLERS, Live
from tests.support.portal import DESKTOP, PHONE, Visitor, serious_findings, text_of

ROLES = ["acme", "customer", "control", "settlement", "admin"]
LOOK = """() => ({
  links: [...document.querySelectorAll('a[href^="/"]')].map(a => a.getAttribute("href")),
  unguarded: document.querySelectorAll('form[method=post]:not(:has([name=csrf]))').length,
  injected: document.querySelectorAll('img[src=x]').length,
  shape: [...document.querySelectorAll("main *")].map(e => e.tagName + e.className).join(),
})"""


def requests():
    for route in page_routes():
        for method in route.methods:
            yield route, method, re.sub(r"\{.*?\}", "1", route.path)


def test_every_page_has_an_access_rule_and_only_signing_in_is_open():
    assert [r.path for r in page_routes() if not (isinstance(r, PageRoute) and r.rule)] == []
    assert {route.path for route in page_routes() if route.rule.is_open} == {"/sign-in"}


def test_a_page_with_no_rule_admits_nobody(live):
    router = new_router()
    router.get("/forgotten")(lambda: Response("secret"))
    live.app.include_router(router)
    assert Visitor(live.app, CALLERS["admin"]).get("/forgotten").status_code == 403


def test_no_page_admits_a_role_outside_its_rule_or_someone_not_signed_in(live):
    with Visitor(live.app) as stranger:
        for route, method, path in requests():
            if not route.rule.is_open:
                answer = stranger.request(method, path, follow_redirects=False)
                assert answer.headers["location"].startswith("/sign-in"), path
    for caller in map(CALLERS.get, ROLES):
        with Visitor(live.app, caller) as visitor:
            for route, method, path in requests():
                if caller.role not in route.rule.roles:
                    assert "This needs the role" in text_of(visitor.request(method, path)), path


def test_no_form_is_taken_without_its_own_token(live):
    other = Visitor(live.app, CALLERS["acme"]).get("/password").text
    theirs = re.search(r'name="csrf" value="(\w+)"', other)[1]
    with Visitor(live.app, CALLERS["admin"]) as admin:
        for _, method, path in requests():
            for token in ({}, {"csrf": theirs}) if method != "GET" else ():
                answer = admin.request(method, path, data=token)
                assert (answer.status_code, "out of date" in answer.text) == (403, True), path


def route_of(address):
    path = urlsplit(address).path
    found = (r for r in page_routes() if "GET" in r.methods and r.path_regex.match(path))
    return next(found, None)


def walk(page, judged):
    """One address for each route that links lead to. Gives the routes, and what is wrong."""
    waiting, reached, wrong = ["/"], set(), []
    while waiting:
        address = waiting.pop(0)
        if (route := route_of(address)) is None or route.path in reached:
            continue
        reached.add(route.path)
        try:
            status = page.goto(address).status
        except Error as error:
            assert "Download is starting" in error.message
            continue
        seen = page.evaluate(LOOK)
        waiting += seen["links"]
        if status != 200 or seen["unguarded"] or seen["injected"]:
            wrong.append(f"{address}: {status}, {seen['unguarded']} unguarded, {seen['injected']}")
        if seen["shape"] not in judged:  # many pages are the same for several roles
            judged.add(seen["shape"])
            wrong += serious_findings(page)
            page.set_viewport_size(PHONE)
            if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
                wrong.append(f"{address} is wider than a phone")
            page.set_viewport_size(DESKTOP)
    return reached, wrong


def test_every_page_that_a_role_can_reach_is_sound(live, serve):
    site, judged, reached, wrong = serve(make_busy(live).app), set(), {}, []
    for name in ROLES:
        reached[name], found = walk(site.page(CALLERS[name]), judged)
        wrong += [f"{name}: {fault}" for fault in found]
    assert wrong == []
    pages = {route.path for route in page_routes() if "GET" in route.methods}
    assert pages - set().union(*reached.values()) == {"/sign-in", "/position/cells"}
    assert MARKUP in Visitor(live.app, CALLERS["acme"]).read("/today")


def test_the_menu_works_before_anything_is_on_record(sqlite_database, clock):
    app = Live(sqlite_database, clock).app
    for caller in map(CALLERS.get, ROLES):
        with Visitor(app, caller) as visitor:
            for entry in app.state.menu.entries(caller):
                assert visitor.get(entry.path).status_code == 200, (caller.role, entry.path)
