import pytest

from api.portal.links import local
from balancing.services.identity import users
from tests.support.live import CALLERS
from tests.support.portal import Visitor, serious_findings, text_of
from tests.support.signing_in import PASSWORD, sign_in


@pytest.fixture
def pat(live, quick_hashes):
    users.add_user(live.ctx, CALLERS["admin"], "pat", "control", password=PASSWORD)


def test_a_sign_in_is_kept_in_a_cookie_that_scripts_and_other_sites_cannot_use(live, pat):
    cookie = sign_in(Visitor(live.app)).history[0].headers["set-cookie"]
    assert cookie.startswith("__Host-citygate=")
    assert {"HttpOnly", "Secure", "SameSite=lax"} <= set(cookie.split("; "))


def test_a_wrong_password_keeps_the_name_and_not_the_password(live, pat):
    response = sign_in(Visitor(live.app), "not the password")
    assert "The name or the password is wrong." in text_of(response)
    assert 'value="pat"' in response.text
    assert "not the password" not in response.text


@pytest.mark.parametrize("address", ["//else.test", "/\\else.test", "https://else.test", "/\t/x"])
def test_signing_in_leads_only_to_this_site(address):
    assert local(address) == "/"
    assert local("/notices?page=2") == "/notices?page=2"


def test_signing_out_ends_the_sign_in_on_the_server(live):
    visitor = Visitor(live.app, CALLERS["acme"])
    kept = dict(visitor.cookies)
    assert "You are signed out." in text_of(visitor.send_form("/sign-out"))
    assert live.admin.get("/audit").json()["items"][0]["action"] == "user.sign_out"
    visitor.cookies.update(kept)
    assert visitor.get("/password").url.path == "/sign-in"


def test_an_unknown_address_is_a_page_for_browsers_and_a_problem_for_programs(live):
    response = Visitor(live.app, CALLERS["acme"]).get("/nowhere")
    assert response.status_code == 404
    assert "No page has this address." in text_of(response)
    assert "default-src 'none'" in response.headers["content-security-policy"]
    assert live.birch.get("/nowhere").json()["reason"] == "not_found"


def test_a_person_signs_in_comes_to_the_page_they_wanted_and_changes_their_password(
    live, pat, serve
):
    page = serve(live.app).page()
    page.goto("/password")
    assert serious_findings(page) == []
    page.get_by_label("Name").fill("pat")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()
    page.get_by_label("Current password").fill(PASSWORD)
    page.get_by_label("New password", exact=True).fill("a longer new password")
    page.get_by_label("New password again").fill("a longer new password")
    page.get_by_role("button", name="Change password").click()
    page.get_by_text("Your password is changed.").wait_for()
    assert sign_in(Visitor(live.app), "a longer new password").url.path == "/password"
