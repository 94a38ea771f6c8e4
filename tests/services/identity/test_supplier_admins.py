"""What the walks cannot know: how far a supplier's own admin reaches."""

import pytest

from balancing.services.identity import users
from tests.support.cli import citygate
from tests.support.live import CALLERS
from tests.support.nominating import nominate, refusal
from tests.support.portal import Visitor, text_of
from tests.support.signing_in import bearing

pytestmark = pytest.mark.usefixtures("quick_hashes")


@pytest.fixture
def boss(live):
    added = ("add", "boss", "--role", "supplier", "--supplier", "Acme", "--token")
    token = citygate("user", *added, "--access", "manage_users").out.strip()
    for caller in CALLERS.values():
        live.token(caller)
    return bearing(live, token)


def test_it_adds_and_sees_only_its_own_suppliers_users(boss, monkeypatch):
    for other in ({"role": "admin"}, {"supplier": "Birch"}, {"role": "customer", "customer": "C"}):
        assert (
            boss.post("/users", json={"name": "x", "role": "supplier"} | other).status_code == 403
        )
    assert (
        boss.post("/users", json={"name": "sam", "role": "supplier"}).json()["supplier"] == "Acme"
    )
    assert [user["name"] for user in boss.get("/users").json()["items"]] == ["acme", "boss", "sam"]
    for name in ("admin", "birch", "customer"):
        assert boss.post(f"/users/{name}/tokens", json={}).status_code == 404
    assert refusal(boss.put("/users/boss/access", json={"access": "full"})) == "own_access"
    monkeypatch.setattr(users, "MOST_USERS", 3)
    assert refusal(boss.post("/users", json={"name": "x", "role": "supplier"})) == "too_many_users"


def test_read_only_holds_at_once_for_a_users_sign_ins_and_every_token(live, boss):
    pages = Visitor(live.app, CALLERS["acme"])
    boss.put("/users/acme/access", json={"access": "read_only"})
    own = bearing(live, live.acme.post("/users/acme/tokens", json={}).json()["token"])
    assert [nominate(client, "5").status_code for client in (live.acme, own)] == [403, 403]
    assert own.get("/nominations").is_success
    assert "read-only" in text_of(pages.send_form("/contacts", name="Lee"))
    boss.put("/users/acme/access", json={"access": "full"})
    assert nominate(own, "5").is_success


def test_a_change_of_role_lifts_no_limit_and_carries_no_power_to_another_supplier(live, boss):
    def moved(name, **body):
        return live.admin.put(f"/users/{name}/role", json={"role": "supplier"} | body).json()[
            "access"
        ]

    assert citygate("user", "access", "acme", "read_only").status == 0
    assert citygate("user", "access", "control", "read_only").status == 2
    assert (moved("acme", supplier="Birch"), moved("acme", role="control")) == ("read_only", "full")
    assert [moved("boss", supplier=s) for s in ("Acme", "Birch")] == ["manage_users", "full"]
    assert boss.get("/users").status_code == 403
