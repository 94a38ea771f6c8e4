import io
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

import pytest

from balancing.services.core.access import NotSignedIn, TooMany
from balancing.services.core.context import Context
from balancing.services.identity import sign_in
from balancing.store.database import open_database
from tests.support.cli import citygate
from tests.support.live import CALLERS
from tests.support.nominating import nominate, refusal
from tests.support.portal import Visitor
from tests.support.signing_in import PASSWORD, add_pat, bearing, me, token_of

pytestmark = pytest.mark.usefixtures("quick_hashes")


def attempt(ctx, password, address="a", name="pat"):
    try:
        return sign_in.sign_in(ctx, name, password, address).caller.role
    except (NotSignedIn, TooMany) as error:
        return type(error).__name__


def test_the_command_prints_a_token_last_and_can_revoke_and_disable(live):
    added = citygate("user", "add", "sam", "--role", "supplier", "--supplier", "Acme", "--token")
    first = added.out.splitlines()[-1]
    second = citygate("user", "token", "sam").out.strip()
    assert me(live, first).json()["supplier"] == "Acme"
    assert citygate("user", "list").out.split()[6:] == [
        "sam",
        "supplier",
        "Acme",
        "none",
        "1,",
        "2",
        "active",
    ]
    citygate("user", "revoke", "sam", "--id", "1")
    assert (me(live, first).status_code, me(live, second).status_code) == (401, 200)
    citygate("user", "disable", "sam")
    citygate("user", "enable", "sam")
    assert me(live, second).status_code == 401


@pytest.mark.parametrize(
    "arguments",
    [
        ("add", "sam", "--role", "supplier"),
        ("add", "sam", "--role", "control", "--supplier", "Acme"),
        ("add", "System", "--role", "admin"),
        ("add", "a/b", "--role", "admin"),
        ("token", "nobody"),
    ],
)
def test_the_command_refuses_what_makes_no_sense(live, arguments):
    assert citygate("user", *arguments).status == 2
    assert [user["name"] for user in live.admin.get("/users").json()["items"]] == ["admin"]


def test_nobody_has_a_password_until_one_is_set(live, monkeypatch):
    citygate("user", "add", "pat", "--role", "control")
    assert attempt(live.ctx, "") == attempt(live.ctx, "pat") == "NotSignedIn"
    monkeypatch.setattr("sys.stdin", io.StringIO(f"short\n{PASSWORD}\n"))
    assert [citygate("user", "password", "pat").status for _ in range(2)] == [2, 0]
    assert attempt(live.ctx, PASSWORD) == "control"


def test_no_secret_is_stored_or_logged(live, caplog):
    caplog.set_level("INFO", "citygate")
    add_pat(live)
    key = {"Idempotency-Key": "k"}
    token = live.admin.post("/users/pat/tokens", json={}, headers=key).json()["token"]
    cookie = sign_in.sign_in(live.ctx, "pat", PASSWORD).secret
    attempt(live.ctx, "x", name=PASSWORD), attempt(live.ctx, "x")
    assert [record.user for record in caplog.records] == [None, "pat"]
    folder = Path(live.db.engine.url.database).parent
    stored = b"".join(path.read_bytes() for path in folder.glob("*.db*") if path.is_file())
    assert b"$argon2id$" in stored
    assert not any(secret.encode() in stored for secret in (PASSWORD, token, cookie))


def test_names_are_unique_in_any_case_and_an_admin_keeps_their_own_access(live_both):
    add_pat(live_both)
    assert refusal(add_pat(live_both, name="PAT")) == "name_taken"
    own = live_both.admin.put("/users/admin/disabled", json={"disabled": True})
    assert refusal(own) == "own_access"


def test_a_token_expires_and_follows_its_users_role(live, clock):
    add_pat(live)
    made = live.admin.post("/users/pat/tokens", json={"expires_at": "2026-01-14T09:00:00-06:00"})
    live.admin.put("/users/pat/role", json={"role": "customer", "customer": "C-S1"})
    clock.set("2026-01-14 08:59:59")
    assert me(live, made.json()["token"]).json()["customer"] == "C-S1"
    clock.advance(seconds=1)
    assert me(live, made.json()["token"]).status_code == 401


@pytest.mark.parametrize("road", ["route", "page", "command"])
def test_a_password_reset_ends_sign_ins_tokens_and_links_and_says_so(live, road, monkeypatch):
    live.clock.set(datetime.now(UTC))  # the command has the real clock
    add_pat(live)
    token, cookie = token_of(live, "pat"), sign_in.sign_in(live.ctx, "pat", PASSWORD).secret
    link = live.admin.post("/users/pat/invitation").json()["link"]
    if road == "route":
        live.admin.put("/users/pat/password", json={"password": PASSWORD * 2})
        told = live.admin.get("/audit").json()["items"][0]["details"]["ended"]
    elif road == "page":
        admin = Visitor(live.app, CALLERS["admin"])
        told = admin.send_form("/users/record?user=pat", form="password", password=PASSWORD).text
    else:
        monkeypatch.setattr("sys.stdin", io.StringIO(PASSWORD))
        told = citygate("user", "password", "pat").out
    assert "1 sign-in and 1 API token" in told
    assert (me(live, token).status_code, Visitor(live.app).get(link).status_code) == (401, 404)
    with pytest.raises(NotSignedIn):
        sign_in.signed_in(live.ctx, cookie)


def test_a_token_makes_no_token_that_outlasts_it(live, clock):
    add_pat(live)
    ends, sooner = "2026-01-15T00:00:00Z", "2026-01-14T20:00:00Z"
    live.token(CALLERS["admin"])
    brief = bearing(live, token_of(live, "admin", expires_at=ends))
    asked = [{}, {"expires_at": "2030-01-01T00:00:00Z"}, {"expires_at": sooner}]
    made = [
        brief.post(f"/users/{u}/tokens", json=b).json() for u in ("admin", "pat") for b in asked
    ]
    assert [one["expires_at"] for one in made] == [ends, ends, sooner] * 2
    clock.set(datetime.fromisoformat(ends))
    assert {me(live, one["token"]).status_code for one in made} == {401}


def test_a_token_that_expires_opens_no_other_lasting_way_in(live):
    add_pat(live, role="supplier", supplier="Acme", access="read_only")
    add_pat(live, name="gone"), live.admin.put("/users/gone/disabled", json={"disabled": True})
    add_pat(live, name="program", password=None), token_of(live, "program")
    live.admin.put("/sign-in-policy", json={"second_factor_roles": ["admin"]})
    brief = bearing(live, token_of(live, "admin", expires_at="2026-01-15T00:00:00Z"))
    new = {"name": "new", "role": "admin"}
    for method, path, body in [
        ("POST", "/users", new | {"password": PASSWORD}),
        ("POST", "/users", new | {"email": "new@utility.example"}),
        ("PUT", "/users/admin/password", {"password": PASSWORD}),
        ("PUT", "/users/admin/email", {"email": "new@utility.example"}),
        ("POST", "/users/admin/invitation", None),
        ("PUT", "/users/pat/role", {"role": "admin"}),
        ("PUT", "/users/program/role", {"role": "admin"}),
        ("PUT", "/users/pat/access", {"access": "manage_users"}),
        ("PUT", "/users/gone/disabled", {"disabled": False}),
        ("DELETE", "/users/pat/second-factor", None),
        ("DELETE", "/users/pat/hold", None),
        ("PUT", "/sign-in-policy", {"second_factor_roles": []}),
        ("PUT", "/setup/mail", {"smtp_host": "127.0.0.1", "mail_from": "a@utility.example"}),
    ]:
        answer = brief.request(method, path, json=body)
        assert (answer.status_code, "would outlast it" in answer.text) == (403, True), path
    assert brief.post("/users", json=new).is_success
    assert brief.put("/users/new/role", json={"role": "control"}).is_success
    assert brief.put("/users/pat/disabled", json={"disabled": True}).is_success


def test_revoking_a_token_ends_those_made_with_it_unless_a_program_replaces_its_own(live):
    def next_one(token):
        return bearing(live, token).post("/users/pat/tokens", json={}).json()

    add_pat(live)
    first = live.admin.post("/users/pat/tokens", json={}).json()
    second, apart = next_one(first["token"]), token_of(live, "pat")
    bearing(live, second["token"]).delete(f"/users/pat/tokens/{first['id']}")
    assert [me(live, one["token"]).status_code for one in (first, second)] == [401, 200]
    stolen = next_one(next_one(second["token"])["token"])
    live.admin.delete(f"/users/pat/tokens/{second['id']}")
    assert [me(live, one).status_code for one in (stolen["token"], apart)] == [401, 200]


def test_a_sign_in_is_no_api_token_and_ends_with_time_or_signing_out(live_both, clock):
    ctx = live_both.ctx
    add_pat(live_both)
    first, second = (sign_in.sign_in(ctx, "pat", PASSWORD).secret for _ in range(2))
    assert me(live_both, first).status_code == 401
    sign_in.sign_out(ctx, first)
    assert sign_in.signed_in(ctx, second).name == "pat"
    with pytest.raises(NotSignedIn):
        sign_in.signed_in(ctx, first)
    clock.advance(hours=14)
    with pytest.raises(NotSignedIn):
        sign_in.signed_in(ctx, second)


def test_a_new_password_needs_the_old_one_and_ends_other_sign_ins(live):
    add_pat(live)
    here, there = (sign_in.sign_in(live.ctx, "pat", PASSWORD) for _ in range(2))
    body = {"current_password": "wrong", "password": PASSWORD}
    assert refusal(live.acme.put("/me/password", json=body)) == "wrong_password"
    sign_in.change_password(live.ctx, here.caller, PASSWORD, PASSWORD * 2, keep=here.secret)
    assert sign_in.signed_in(live.ctx, here.secret) == here.caller
    with pytest.raises(NotSignedIn):
        sign_in.signed_in(live.ctx, there.secret)
    assert [attempt(live.ctx, PASSWORD * n) for n in (1, 2)] == ["NotSignedIn", "control"]


def test_wrong_passwords_are_counted_across_servers_and_when_sent_at_once(live_both, clock):
    add_pat(live_both)
    with open_database() as db, ThreadPoolExecutor(8) as pool:
        servers = [live_both.ctx, Context(db, live_both.ctx.book, clock)] * 6
        outcomes = list(pool.map(lambda ctx: attempt(ctx, "wrong"), servers))
    assert outcomes.count("NotSignedIn") == 5
    assert attempt(live_both.ctx, PASSWORD, address="elsewhere") == "control"
    clock.advance(minutes=15, seconds=-1)
    assert attempt(live_both.ctx, PASSWORD) == "TooMany"
    clock.advance(seconds=1)
    assert attempt(live_both.ctx, PASSWORD) == "control"


def test_many_addresses_or_many_names_are_throttled_too(live):
    by_name = [attempt(live.ctx, "x", address=str(n)) for n in range(21)]
    by_address = [attempt(live.ctx, "x", name=f"user{n}") for n in range(51)]
    assert (by_name.index("TooMany"), by_address.index("TooMany")) == (20, 50)


def test_the_audit_log_has_changes_by_request_and_by_command(live_both, clock, tmp_path):
    live = live_both
    nominate(live.acme, "5")
    clock.advance(seconds=1)
    live.settlement.post("/accounts/supplier/Acme/payments", json={"amount": "12.50"})
    (tmp_path / "prices.csv").write_text("date,price\n2026-01-02,3\n")
    citygate("import", tmp_path)
    log = live.admin.get("/audit").json()["items"]
    assert {one["action"] for one in log} == {"nomination.enter", "ledger.payment", "facts.import"}
    (paid,) = live.admin.get("/audit?by=settlement").json()["items"]
    assert (paid["subject"], paid["details"]["amount"]) == ("Acme", "-12.50")
    assert live.admin.get("/audit?search=5 dth at p").json()["total"] == 1
    assert live.admin.get("/audit?limit=1&offset=1").json()["items"] == log[1:2]
