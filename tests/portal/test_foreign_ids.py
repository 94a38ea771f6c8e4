"""Every page that someone outside the utility can open, with another party's ids.

Their answer must be the one for ids that do not exist. New pages are found by themselves, and
fail here until the walk can fill them in.
"""

import re
from functools import partial
from urllib.parse import urlencode

import pytest

from api.portal.application import page_routes
from api.portal.pages.enrollment.enrollments import TO_COMPANY
from tests.support.portal import Visitor, text_of
from tests.support.routes import OWNED
from tests.support.walking import ALIASES, KINDS, NOT_IDS, OTHERS

# A page takes only the fields that it knows, so one form with all of them serves for most.
FIELDS = {
    **dict.fromkeys(("month", "first_month"), "2026-01"),
    **dict.fromkeys(("dth", "daily_dth", "line", "monthly"), "1"),
}
FIELDS |= {"gas_day": "2026-02-10", "reason": "Why?", "name": "Kim", "plan": "nipsco-251"}
FIELDS |= {"step": "rescind", "side": "sell", "other": "W3", "disabled": "true"}
MORE_FIELDS = {"/trades/answer": {"answer": "withdraw"}, "/enrollments/move": {"group": TO_COMPANY}}
FILE = {"file": ("nominations.csv", "group,gas_day,point,dth\n{group},2026-02-10,P,5\n")}
# Forms that take no id, and so can only be about whoever sends them.
OWN_FORMS = {"/sign-out", "/password", "/password/email", "/second-factor", "/users"}
OWN_FORMS |= {"/contacts"}  # but for the id in its address, which is tried
PRIVATE = re.compile(r"\b(W1|W3|N1|D1|S1|Lee|acme)\b")


def pages_for(caller):
    for route in page_routes():
        (method,) = route.methods
        if not route.rule.is_open and route.rule.access.admits(caller, method):
            yield route, method


def parameters(route):
    found = route.dependant.path_params + route.dependant.query_params
    return {one.alias: one.field_info.is_required() for one in found}


def send(furnished, visitor, route, method, ids, optional=None):
    """What a person reads, but for digits, and whether anything was written."""
    given = FIELDS | ids | {alias: ids[name] for alias, name in ALIASES.items()}
    query = {n: given[n] for n, needed in parameters(route).items() if needed or n == optional}
    address = route.path.format(**query) + "?" + urlencode(query | {"wait": "true"})
    if method == "GET":
        answer = visitor.get(address)
    else:
        files = {field: (name, text.format(**ids)) for field, (name, text) in FILE.items()}
        answer = visitor.send_form(address, files, **FIELDS | ids | MORE_FIELDS.get(route.path, {}))
    is_page = answer.headers["content-type"].startswith("text/html")
    told = f"{answer.status_code} {text_of(answer) if is_page else 'a file'}"
    return re.sub(r"[\d,]", "", told[4:]), answer.status_code, furnished.snapshot.restore(), told


def test_the_walk_knows_every_parameter(furnished):
    known = {*furnished.ids["supplier"], *ALIASES, *NOT_IDS}
    taken = {n for kind in OTHERS for route, _ in pages_for(KINDS[kind]) for n in parameters(route)}
    assert taken - known == set(), "see tests/support/walking.py"


@pytest.mark.parametrize("kind", OTHERS)
def test_another_partys_things_do_not_exist(furnished, kind):
    ids = furnished.ids[KINDS[kind].role]
    real = {name: one for name, one in ids.items() if not isinstance(one, dict)}
    unreal = real | {name: f"{real[name]}907" for name in OWNED & real.keys()}
    # The ids are those of the user acme, whom a read-only colleague cannot reach either.
    its_owner = KINDS["supplier" if kind == "read_only" else kind]
    owner, other = (
        Visitor(furnished.live.app, secret=furnished.cookies[c.name])
        for c in (its_owner, OTHERS[kind])
    )
    wrong, plain = [], list(pages_for(KINDS["supplier"]))
    for route, method in pages_for(KINDS[kind]):
        # A supplier's other kinds of user differ only on the pages about users.
        is_repeat = kind not in ("supplier", "customer") and (route, method) in plain
        if is_repeat and "user" not in parameters(route):
            continue
        ids = {n: needed for n, needed in parameters(route).items() if ALIASES.get(n, n) in OWNED}
        for optional in [None, *(name for name, needed in ids.items() if not needed)]:
            if method == "POST" and route.path in OWN_FORMS and optional != "edit":
                continue
            ask = partial(send, furnished, route=route, method=method, optional=optional)
            *seen, written, told = ask(other, ids=real)
            place = f"{method} {route.path} {optional or ''}: {told[:300]}"
            if method == "GET" and not (optional or any(ids.values())):
                wrong += [f"{place} shows another's"] * bool(PRIVATE.search(told))
            elif seen != list(ask(other, ids=unreal)[:2]):
                wrong.append(f"{place} differs from the answer for what does not exist")
            elif not optional and ask(owner, ids=real)[:3] == ask(owner, ids=unreal)[:3]:
                wrong.append(f"{place} proves nothing, since the owner's ids make no difference")
            elif written:
                wrong.append(f"{place} wrote something")
    assert not wrong, "\n".join(wrong)
