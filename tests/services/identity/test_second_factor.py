import re
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path

import pyotp
import pytest

from balancing.errors import Refused
from balancing.services.identity import second_factor, sign_in
from tests.support.cli import citygate
from tests.support.live import CALLERS
from tests.support.nominating import refusal
from tests.support.portal import PHONE, Visitor, serious_findings, text_of
from tests.support.signing_in import (
    PASSWORD,
    add_pat,
    give_code,
    is_in,
    me,
    set_up_phone,
    signed_in,
    submit,
    token_of,
)

pytestmark = pytest.mark.usefixtures("quick_hashes")


def with_phone(live):
    add_pat(live)
    pat = signed_in(live)
    app, recovery = set_up_phone(live, pat)
    live.clock.advance(seconds=30)
    return pat, app, recovery


def gets_in(live, code):
    visitor = signed_in(live)
    give_code(visitor, code)
    return is_in(visitor)


def require(live, *roles):
    return live.admin.put("/sign-in-policy", json={"second_factor_roles": roles})


def test_setting_up_needs_the_password_and_a_right_code_and_ends_other_sign_ins(live):
    add_pat(live)
    here, there = signed_in(live), signed_in(live)
    for wrong in ({"password": "wrong"}, {"new_code": "000000"}, {"seed": "AAAA"}):
        assert set_up_phone(live, here, **wrong)[1] == []
    assert is_in(there)
    app, recovery = set_up_phone(live, here)
    assert (len(set(recovery)), is_in(here), is_in(there)) == (10, True, False)
    stored = b"".join(
        f.read_bytes() for f in Path(str(live.db)).parent.glob("*.db*") if f.is_file()
    )
    bare = recovery[0].replace("-", "").upper()
    assert not any(secret.encode() in stored for secret in (app.secret, recovery[0], bare))


def test_a_password_alone_opens_nothing_and_each_code_works_once(live, clock):
    _, app, recovery = with_phone(live)
    waiting = signed_in(live)
    assert not is_in(waiting)
    assert me(live, waiting.cookies["__Host-citygate"]).status_code == 401
    old, now, soon, far = (
        app.at(clock() + timedelta(seconds=30 * steps)) for steps in (-1, 0, 1, 2)
    )
    assert [gets_in(live, c) for c in (old, far, now, now, soon)] == [
        False,
        False,
        True,
        False,
        True,
    ]
    assert [gets_in(live, c) for c in (recovery[0].upper(), recovery[0])] == [True, False]
    clock.advance(minutes=10)
    assert "took too long" in text_of(give_code(waiting, app.at(clock())))


def test_one_code_sent_twice_at_once_lets_one_in(live_both, clock):
    _, app, recovery = with_phone(live_both)

    def finish(secret, code):
        try:
            return second_factor.finish_sign_in(live_both.ctx, secret, code).caller.name
        except Refused:
            return None

    for code in (app.at(clock()), recovery[0]):
        waiting = [sign_in.sign_in(live_both.ctx, "pat", PASSWORD).secret for _ in range(3)]
        with ThreadPoolExecutor(3) as pool:
            assert list(pool.map(finish, waiting, [code] * 3)).count("pat") == 1
        clock.advance(minutes=15)


def test_guesses_are_limited_however_often_the_password_is_given(live, clock):
    _, app, _ = with_phone(live)

    def outcome(code):
        secret = sign_in.sign_in(live.ctx, "pat", PASSWORD, str(clock())).secret
        with pytest.raises(Exception, match=r"wrong|too many") as raised:
            second_factor.finish_sign_in(live.ctx, secret, code)
        return str(raised.value)

    for _ in range(4):
        assert all("code is wrong" in outcome("guess") for _ in range(5))
        assert "too many wrong codes" in outcome(app.at(clock()))
        clock.advance(minutes=15)
        sign_in.forget_old_sign_ins(live.ctx)
    assert "Try again in 23 hours" in outcome(app.at(clock()))
    assert live.admin.get("/audit?search=user.wrong_code").json()["total"] == 20


def test_a_requirement_stops_open_sign_ins_until_they_meet_it_but_not_programs(live_both):
    live = live_both
    add_pat(live)
    pat, token, acme = signed_in(live), token_of(live, "pat"), Visitor(live.app, CALLERS["acme"])
    assert require(live, "control").json()["second_factor_roles"] == ["control"]
    stopped = pat.get("/board")
    assert "Your role needs one" in text_of(stopped) and 'id="menu"' not in stopped.text
    assert "Nothing was saved" in text_of(submit(pat, "/second-factor", "/tokens?user=pat"))
    assert live.admin.get("/users/pat/tokens").json()["total"] == 1
    assert (is_in(signed_in(live)), is_in(acme), me(live, token).status_code) == (False, True, 200)
    _, recovery = set_up_phone(live, pat)
    assert is_in(pat)
    off = submit(pat, "/second-factor", do="turn_off", password=PASSWORD, code=recovery[0])
    assert "must have a second factor" in text_of(off)
    live.admin.put("/users/acme/role", json={"role": "control"})
    assert not is_in(acme)
    assert citygate("user", "require-second-factor", "--none").out.endswith(": none.\n")
    assert is_in(acme)


def test_changes_need_the_present_factor_and_end_what_they_replace(live, clock):
    pat, old, first = with_phone(live)
    assert set_up_phone(live, pat)[1] == []
    new, second = set_up_phone(live, pat, code=first[0])
    clock.advance(seconds=30)
    assert [gets_in(live, c) for c in (old.at(clock()), first[1])] == [False, False]
    renewed = submit(pat, "/second-factor", password=PASSWORD, code=new.at(clock()))
    third = re.search(r'class="secret">([\w-]+)', renewed.text)[1]
    assert not gets_in(live, second[0])
    submit(pat, "/second-factor", do="turn_off", password=PASSWORD, code=third)
    assert is_in(signed_in(live))


@pytest.mark.parametrize("road", ["route", "page"])
def test_a_lost_phone_is_reset_by_someone_else(live, road):
    pat, _, recovery = with_phone(live)
    assert refusal(live.admin.delete("/users/admin/second-factor")) == "own_access"
    if road == "route":
        live.admin.delete("/users/pat/second-factor")
    else:
        Visitor(live.app, CALLERS["admin"]).send_form("/users/record?user=pat", do="second_factor")
    assert not is_in(pat)
    set_up_phone(live, signed_in(live))
    assert not gets_in(live, recovery[0])
    assert citygate("user", "reset-second-factor", "pat").status == 0
    assert is_in(signed_in(live))


def test_without_the_key_a_recovery_code_still_works_and_nothing_more_is_required(live, clock):
    _, app, recovery = with_phone(live)
    Path(f"{live.db}.key").unlink()
    waiting = signed_in(live)
    assert "use a recovery code" in text_of(give_code(waiting, app.at(clock())))
    assert not is_in(waiting) and gets_in(live, recovery[0])
    assert refusal(require(live, "admin")) == "key_fault"
    assert "second factor again: pat" in citygate("key", "reset", "--yes").out
    assert is_in(signed_in(live))


def test_a_person_who_must_have_one_sets_it_up_and_signs_in_with_it(live, serve, clock):

    def sign_in_to(path):
        page.goto(path)
        page.get_by_label("Name").fill("pat")
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Sign in").click()

    add_pat(live), require(live, "control")
    page = serve(live.app).page(viewport=PHONE)
    sign_in_to("/tokens")
    app = pyotp.TOTP(page.get_by_label("Or type this key").input_value())
    assert page.locator(".qr-code svg").is_visible()
    page.get_by_label("Code that the app").fill(app.at(clock()))
    page.get_by_label("Your password").fill(PASSWORD)
    page.get_by_role("button", name="Turn it on").click()
    page.get_by_role("link", name="I have kept them").click()
    page.get_by_role("heading", name="API tokens").wait_for()
    page.context.clear_cookies()
    clock.advance(seconds=30)
    sign_in_to("/password")
    page.get_by_label("Code").fill(app.at(clock()))
    assert serious_findings(page) == []
    page.get_by_role("button", name="Sign in").click()
    page.get_by_role("heading", name="Your password").wait_for()
