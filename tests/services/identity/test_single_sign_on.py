"""Single sign-on, against a real provider."""

import socket
import time
from datetime import UTC, datetime
from urllib.parse import parse_qs, urlsplit

import pytest
from authlib.integrations.requests_client import OAuth2Session
from joserfc import jwt
from joserfc.jwk import ECKey, OctKey

from api.start_up import check_mail, check_settings
from balancing.errors import CitygateError
from config.single_sign_on import SignOnSettings
from tests.support.glewlwyd import CLIENT, PASSWORD, SECRET
from tests.support.nominating import refusal
from tests.support.portal import Visitor, text_of
from tests.support.signing_in import add_pat, give_code, is_in, me, set_up_phone, signed_in

pytestmark = pytest.mark.usefixtures("quick_hashes")


@pytest.fixture
def provider(glewlwyd, clock, monkeypatch):
    clock.set(datetime.now(UTC))
    settings = {"ISSUER": glewlwyd.issuer, "CLIENT_ID": CLIENT, "CLIENT_SECRET": SECRET}
    settings |= {"ADMIN": "IT, gas", "CONTROL": "desk; night desk", "SETTLEMENT": "billing"}
    for name, value in (settings | {"SCOPES": "openid"}).items():
        monkeypatch.setenv(f"CITYGATE_OIDC_{name}", value)
    monkeypatch.setenv("CITYGATE_PORTAL_URL", "https://portal.test")
    glewlwyd.allow_return_to("https://portal.test/sso/callback")
    glewlwyd.keep_user("kim", "night desk", "admin")
    return glewlwyd


def go_to_provider(visitor, **options):
    return visitor.get("/sso?next=/tokens", follow_redirects=False, **options).headers["location"]


def sign_on(live, provider, login="kim"):
    visitor = Visitor(live.app)
    return visitor, visitor.get(provider.answer(login, go_to_provider(visitor)))


def staff(live):
    found = live.admin.get("/users").json()["items"]
    return {user["name"]: user["role"] for user in found if user["single_sign_on"]}


def test_it_is_off_by_default_and_half_a_set_up_stops_the_server(live, monkeypatch):
    assert "work account" not in Visitor(live.app).read("/sign-in")
    assert "not set up" in text_of(Visitor(live.app).get("/sso"))
    for name, value, fault in [
        ("ISSUER", "http://id.example", "OIDC_CLIENT_ID"),
        ("CLIENT_ID", CLIENT, "must start with https"),
        ("ISSUER", "http://127.0.0.1:9", "who gets which role"),
        ("ADMIN", "IT", "needs CITYGATE_PORTAL_URL"),
    ]:
        monkeypatch.setenv(f"CITYGATE_OIDC_{name}", value)
        with pytest.raises(CitygateError, match=fault):
            check_settings(None), check_mail(live.db)


def test_the_role_follows_the_claim_at_each_sign_in(live_both, provider):
    live = live_both
    first, page = sign_on(live, provider)
    assert (page.url.path, staff(live)) == ("/tokens", {"kim": "control"})
    token = live.admin.post("/users/kim/tokens", json={}).json()
    assert (datetime.fromisoformat(token["expires_at"]) - live.clock()).days == 30
    provider.keep_user("kim", "billing", "IT, gas", name="Kim Renamed")
    sign_on(live, provider)
    assert staff(live) == {"kim": "admin"}
    for roles, told in ((["desk", "billing"], "only one"), (["admin"], "gives you no role here")):
        provider.keep_user("kim", *roles)
        visitor, page = sign_on(live, provider)
        assert told in text_of(page) and not is_in(visitor)
    assert (is_in(first), me(live, token["token"]).status_code) == (False, 401)


def test_a_name_or_an_address_takes_over_no_account(live, provider):
    add_pat(live, role="supplier", supplier="Acme", email="pat@acme.example")
    provider.keep_user("pat", "desk", email="pat@acme.example")
    provider.keep_user("twin", "billing", email="pat@acme.example")
    add_pat(live, name="pat@acme.example", role="admin")
    for login in ("pat", "twin", "pat"):
        assert is_in(sign_on(live, provider, login)[0])
    assert staff(live) == {"pat@acme.example 2": "control", "pat@acme.example 3": "settlement"}
    assert "Acme" in signed_in(live).get("/notices").text


def test_the_provider_keeps_the_password_and_role_but_an_admin_can_disable(live, provider):
    sign_on(live, provider)
    for what, value in {"password": PASSWORD, "role": "admin", "email": "k@a.example"}.items():
        assert refusal(live.admin.put(f"/users/kim/{what}", json={what: value})) == "single_sign_on"
    assert refusal(live.admin.post("/users/kim/invitation")) == "single_sign_on"
    live.admin.put("/users/kim/disabled", json={"disabled": True})
    assert "has disabled your account" in text_of(sign_on(live, provider)[1])


def test_a_required_second_factor_holds_unless_the_provider_is_said_to_check_one(
    live, provider, monkeypatch
):
    live.admin.put("/sign-in-policy", json={"second_factor_roles": ["control"]})
    kim, _ = sign_on(live, provider)
    with monkeypatch.context() as patch:
        patch.setenv("CITYGATE_OIDC_CHECKS_SECOND_FACTOR", "true")
        assert is_in(kim)
    assert not is_in(kim)
    _, recovery = set_up_phone(live, kim, password="")
    again, page = sign_on(live, provider)
    assert "Enter your code" in text_of(page) and not is_in(again)
    give_code(again, recovery[0])
    assert is_in(again)


def test_an_answer_works_once_and_only_in_the_browser_that_asked(live, provider):
    asker, other = Visitor(live.app), Visitor(live.app)
    address = go_to_provider(asker, headers={"X-Forwarded-Host": "else.test"})
    asked = {name: value for name, (value,) in parse_qs(urlsplit(address).query).items()}
    assert asked["redirect_uri"] == "https://portal.test/sso/callback"
    answer, cookies = provider.answer("kim", address), dict(asker.cookies)
    assert "not begun in this browser" in text_of(other.get(answer))
    state = parse_qs(urlsplit(go_to_provider(other)).query)["state"][0]
    stolen = other.get(answer.replace(asked["state"], state))  # the code verifier is not the same
    assert "did not take the code" in text_of(stolen) and not is_in(other)
    answer = provider.answer("kim", address)
    assert asker.get(answer).url.path == "/tokens"
    other.cookies.clear(), other.cookies.update(cookies)
    assert "did not take the code" in text_of(other.get(answer))


def test_only_a_sound_id_token_is_taken(live, provider, monkeypatch):
    fetch, change = OAuth2Session.fetch_token, {}

    def resigned(*given, **options):
        tokens = fetch(*given, **options)
        sound = jwt.decode(tokens["id_token"], provider.key)
        key = change.get("key", provider.key)
        header = sound.header | ({"alg": "HS256"} if key.key_type == "oct" else {})
        claims = sound.claims | change | {"key": None}
        return {**tokens, "id_token": jwt.encode(header, claims, key)}

    monkeypatch.setattr(OAuth2Session, "fetch_token", resigned)
    for change in [
        {"nonce": "another"},
        {"aud": "another"},
        {"iss": "https://else.test"},
        {"exp": int(time.time()) - 600},
        {"sub": ""},
        {"key": ECKey.generate_key("P-256")},
        {"key": OctKey.import_key(SECRET)},
    ]:
        assert "ID token was not accepted" in text_of(sign_on(live, provider)[1]), change
    assert staff(live) == {}
    change = {"roles": None}  # so they are asked for as user info
    assert is_in(sign_on(live, provider)[0])


def test_each_fault_is_told_on_the_sign_in_page(live, provider, monkeypatch):
    visitor = Visitor(live.app)
    state = parse_qs(urlsplit(go_to_provider(visitor)).query)["state"][0]
    refused = visitor.get("/sso/callback", params={"state": state, "error": "<b>access_denied"})
    assert "did not sign you in: <b>access_denied." in text_of(refused)
    monkeypatch.setenv("CITYGATE_OIDC_CLIENT_SECRET", "a wrong one")
    assert "did not take the code" in text_of(sign_on(live, provider)[1])
    monkeypatch.setenv("CITYGATE_OIDC_ISSUER", f"{provider.issuer}/")
    assert f"must be exactly {provider.issuer}." in text_of(visitor.get("/sso"))
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        monkeypatch.setenv("CITYGATE_OIDC_ISSUER", f"http://127.0.0.1:{unheard.getsockname()[1]}")
        assert "cannot be reached" in text_of(visitor.get("/sso"))


def test_a_claim_may_be_nested_or_have_dots_in_its_name():
    claims = {"realm": {"roles": ["a", 1]}, "https://gas.example/role": "b"}
    names = ("realm.roles", "https://gas.example/role", "realm.none.deeper")
    found = [SignOnSettings(oidc_role_claim=name).role_values(claims) for name in names]
    assert found == [{"a"}, {"b"}, None]


def test_a_person_signs_on_in_a_browser_and_comes_to_the_page_they_wanted(
    live, provider, serve, monkeypatch
):
    site = serve(live.app)
    monkeypatch.setenv("CITYGATE_PORTAL_URL", site.address)
    provider.allow_return_to(f"{site.address}/sso/callback")
    page = site.page()
    page.goto("/tokens")
    page.get_by_role("link", name="Use your work account").click()
    page.locator("#username").fill("kim")
    page.locator("#password").fill(PASSWORD)
    page.locator("#password").press("Enter")
    page.get_by_role("button", name="Continue").click()
    page.get_by_role("heading", name="API tokens").wait_for()
    assert page.locator("#menu .who").inner_text().split()[:2] == ["kim", "Control"]
    site.errors[:] = [error for error in site.errors if not error.startswith(provider.address)]
