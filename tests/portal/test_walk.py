"""Every page, for every role. A new page is walked as soon as a link leads to it."""

import re
from collections import defaultdict
from datetime import date
from html import unescape
from urllib.parse import urlsplit

from fastapi import Response
from playwright.sync_api import Error, expect

from api.portal import new_router
from api.portal.application import page_routes
from api.portal.routing import PageRoute
from balancing.services.enrollment.default_watch import watch
from tests.support.busy import MARKUP, make_busy
from tests.support.fixed_bills import enroll
from tests.support.folders import example_text
from tests.support.live import CALLERS, Live
from tests.support.portal import DESKTOP, PHONE, Visitor, serious_findings, text_of
from tests.support.tariffs import propose_figure
from tests.support.walking import KINDS

ROUTES = page_routes()  # finding them reads every folder of pages
ROLES = ["admin", "acme", "customer", "control", "settlement"]
OPEN = {"/sign-in", "/sign-in/code", "/sso", "/sso/callback", "/forgot-password"}
OPEN |= {"/first-admin", "/set-password", "/acknowledge/{code}"}  # each needs its secret link
# All that a read-only user can send. Each concerns only their own sign-in.
READ_ONLY = {"/sign-out", "/password", "/password/email", "/second-factor"}
READ_ONLY |= {"/tokens", "/tokens/revoke"}
NOT_LINKED = ("/position/cells", "/delivery/alarms", "/nominate/penalty", *OPEN)  # scripts' parts
STILL_LOADING = "[data-load]:not([data-again]), [data-load] .working"
EMPTY_PART = r"</(summary|header)>\s*</(details|section)>"
ON_PHONES = ("acme", "admin")  # an admin reaches every page that staff have
# It also drops rows and options that are built like an earlier one, to spare axe the work.
LOOK = """() => {
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const kinds = root => [...new Set(all("*", root).map(e => e.tagName + e.getAttribute("class")))];
  const seen = {
    links: all('a[href^="/"]').map(a => a.getAttribute("href")),
    kinds: kinds(document.querySelector("main")),
    faults: {
      "has a form with no token": all("form[method=post]:not(:has([name=csrf]))").length,
      "takes someone's text for markup": all("img[src=x]").length,
      "is wider than the screen": document.documentElement.scrollWidth > innerWidth,
    },
  };
  for (const list of all("tbody, select, #menu ul, svg g")) {
    const built = new Set();
    for (const row of [...list.children]) {
      const shape = row.getAttribute("class") + kinds(row);
      built.has(shape) ? row.remove() : built.add(shape);
    }
  }
  return seen;
}"""


def requests():
    for route in page_routes():
        for method in route.methods:
            yield route, method, re.sub(r"\{.*?\}", "1", route.path)


def test_every_page_has_an_access_rule_and_only_signing_in_and_signed_links_are_open():
    assert [r.path for r in page_routes() if not (isinstance(r, PageRoute) and r.rule)] == []
    assert {route.path for route in page_routes() if route.rule.is_open} == OPEN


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
    for kind, caller in KINDS.items():
        with Visitor(live.app, caller) as visitor:
            for route, method, path in requests():
                is_theirs = kind == "manage_users" and path in ("/users", "/users/record")
                if caller.role not in route.rule.access.roles and not is_theirs:
                    assert "This needs the role" in text_of(visitor.request(method, path)), path
                elif kind == "read_only" and method != "GET" and route.path not in OPEN | READ_ONLY:
                    assert "is read-only" in text_of(visitor.send_form(path)), path


def test_someone_who_owes_a_second_factor_can_only_set_it_up_or_sign_out(live):
    live.admin.put("/sign-in-policy", json={"second_factor_roles": ["admin"]})
    with Visitor(live.app, CALLERS["admin"]) as admin:
        for route, method, path in requests():
            if route.path not in (*OPEN, "/second-factor", "/sign-out"):
                answer = admin.request(method, path, follow_redirects=False)
                assert answer.headers["location"].startswith("/second-factor"), path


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
    found = (r for r in ROUTES if "GET" in r.methods and r.path_regex.match(path))
    return next(found, None)


def walk(page, judged):
    """One address for each route that links lead to, and one more if it shows a task.

    Gives the routes, and what is wrong.
    """
    waiting, reached, wrong = ["/"], set(), []
    while waiting:
        address = waiting.pop(0)
        if (route := route_of(address)) is None or (route.path, "?task=" in address) in reached:
            continue
        reached.add((route.path, "?task=" in address))
        try:
            status = page.goto(address).status
        except Error as error:
            assert "Download is starting" in error.message
            continue
        expect(page.locator(STILL_LOADING)).to_have_count(0, timeout=30_000)
        seen = page.evaluate(LOOK)
        waiting += seen["links"]
        wrong += [f"{address} {fault}" for fault, found in seen["faults"].items() if found]
        wrong += [f"{address} gives {status}"] * (status != 200)
        # Most pages are the same for several roles. One is judged again if it shows more.
        if not judged[route.path].issuperset(seen["kinds"]):
            judged[route.path].update(seen["kinds"])
            wrong += serious_findings(page)
    page.context.close()
    return {path for path, _ in reached}, wrong


def offered_and_refused(app, caller):
    """The same walk with no browser, for those whose pages are another role's with more or less."""
    visitor, waiting, reached, wrong = Visitor(app, caller), ["/"], set(), []
    while waiting:
        address = waiting.pop(0)
        if (route := route_of(address)) is None or route.path in reached:
            continue
        reached.add(route.path)
        if route.path.endswith("/file"):
            continue
        page = visitor.get(address, headers={"X-Refresh": "1"})  # with its slow parts
        wrong += [f"{address} gives {page.status_code}"] * (page.status_code != 200)
        links = [unescape(found) for found in re.findall(r'<a [^>]*href="(/[^"]*)"', page.text)]
        waiting += links
        if caller.is_read_only:
            forms = {*re.findall(r'<form method="post" action="([^"?]*)', page.text)} - READ_ONLY
            wrong += [f"{address} has a form for {action}" for action in forms]
            wrong += [f"{address} has an empty part"] * bool(re.search(EMPTY_PART, page.text))
    return reached, wrong


def test_every_page_that_a_role_can_reach_is_sound(homes, serve):
    enroll(homes)
    make_busy(homes)
    dearer = ("a.toml", example_text("sales-211.toml", ("16.50", "18.00")))
    for route, file in (("/what-if", dearer), ("/parallel-run", ("a.csv", "party,amount\nH1,9\n"))):
        homes.finish(homes.settlement.post(route, data={"month": "2025-12"}, files={"files": file}))
    propose_figure(homes)
    homes.record(  # a group that never nominates, and so defaults
        groups=[{"group": "N9", "supplier": "Cedar", "tariff": "indiana-north"}],
        enrollments=[{"meter": "S3", "group": "N9", "first_day": date(2026, 2, 10)}],
    )
    watch(homes.ctx)
    homes.work()
    site, judged, reached, wrong = serve(homes.app), defaultdict(set), {}, []
    for name in ROLES:
        page = site.page(CALLERS[name], PHONE if name in ON_PHONES else DESKTOP)
        reached[name], found = walk(page, judged)
        wrong += [f"{name}: {fault}" for fault in found]
    for kind in ("read_only", "manage_users"):
        reached[kind], found = offered_and_refused(homes.app, KINDS[kind])
        wrong += [f"{kind}: {fault}" for fault in found]
    assert "/users/record" in reached["manage_users"] and "/nominations" in reached["read_only"]
    pages = {route.path for route in page_routes() if "GET" in route.methods}
    unreached = pages.difference(*reached.values(), NOT_LINKED)
    assert not wrong + sorted(unreached), "\n".join([*wrong, f"No link leads to {unreached}"])
    assert MARKUP in Visitor(homes.app, CALLERS["acme"]).read("/today")


def test_the_walk_would_notice_a_faulty_page(live, serve):
    page = serve(live.app).page()
    page.goto("/sign-in")
    page.evaluate("document.querySelector('label').remove()")
    page.evaluate("document.querySelector('[name=csrf]').remove()")
    assert page.evaluate(LOOK)["faults"]["has a form with no token"]
    assert ": label: " in serious_findings(page)[0]


def test_the_menu_works_before_anything_is_on_record(sqlite_database, clock):
    app = Live(sqlite_database, clock).app
    for caller in KINDS.values():
        with Visitor(app, caller) as visitor:
            for entry in app.state.menu.entries(caller):
                assert visitor.get(entry.path).status_code == 200, (caller.role, entry.path)
