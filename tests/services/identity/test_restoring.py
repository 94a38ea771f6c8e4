"""A restore revives no access that was taken away after the backup."""

import io
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from balancing.services.identity import first_admin
from balancing.store.database import open_database
from tests.support.cli import citygate
from tests.support.live import Live
from tests.support.portal import Visitor, text_of
from tests.support.signing_in import (
    PASSWORD,
    add_pat,
    give_code,
    is_in,
    me,
    set_up_phone,
    sign_in,
    signed_in,
    token_of,
)

pytestmark = pytest.mark.usefixtures("quick_hashes")
NEW = "another long password"


def backed_up_and_then_changed(live, file):
    live.clock.set(datetime.now(UTC))  # the commands have the real clock
    for name in ("pat", "left", "phoned"):
        add_pat(live, name=name)
    was = SimpleNamespace(kept=token_of(live, "phoned"), revoked=token_of(live, "pat"))
    was.browser, was.link = signed_in(live), live.admin.post("/users/pat/invitation").json()["link"]
    _, was.recovery = set_up_phone(live, signed_in(live, name="phoned"))
    assert citygate("backup", file).status == 0
    live.admin.put("/users/pat/password", json={"password": NEW})
    live.admin.put("/users/left/disabled", json={"disabled": True})
    live.admin.put("/sign-in-policy", json={"second_factor_roles": ["customer"]})
    give_code(signed_in(live, name="phoned"), was.recovery[0])
    return was


def test_the_database_that_is_replaced_has_the_last_word(live_both, tmp_path):
    live = live_both
    was = backed_up_and_then_changed(live, tmp_path / "books.zip")
    told = citygate("restore", tmp_path / "books.zip", "--replace").out
    assert "1 had been revoked since, and stay so" in told and "On hold" not in told
    citygate("user", "trust", "--all")
    assert [me(live, token).status_code for token in (was.kept, was.revoked)] == [200, 401]
    assert not is_in(was.browser) and Visitor(live.app).get(was.link).status_code == 404
    tried = [(PASSWORD, "pat"), (NEW, "pat"), (PASSWORD, "left")]
    assert [is_in(signed_in(live, *one)) for one in tried] == [False, True, False]
    phoned = signed_in(live, name="phoned")
    assert [give_code(phoned, code).status_code for code in was.recovery[:2]] == [422, 200]
    assert live.admin.get("/sign-in-policy").json()["second_factor_roles"] == ["customer"]
    assert live.admin.get("/audit?search=books.restore").json()["total"] == 1


def test_in_a_new_database_it_says_what_works_again_and_can_put_all_on_hold(
    live, tmp_path, monkeypatch
):
    was = backed_up_and_then_changed(live, tmp_path / "books.zip")
    monkeypatch.setenv("CITYGATE_DATABASE_URL", f"sqlite:///{tmp_path}/new.db")
    told = citygate("restore", tmp_path / "books.zip").out
    assert "4 users and 3 API tokens are as they were" in told and "works again" in told
    with open_database() as db:
        assert me(Live(db, live.clock), was.kept).status_code == 200
    told = citygate("restore", tmp_path / "books.zip", "--replace", "--hold").out
    assert "On hold, and not working: 4 users and 3 API tokens." in told
    assert f"which is not in the file {tmp_path}/new.db.key" in told
    with open_database() as db:
        new = Live(db, live.clock)
        assert all("on hold" in me(new, token).text for token in (was.kept, was.revoked))
        assert "on hold" in text_of(sign_in(Visitor(new.app), name="left"))
        assert Visitor(new.app).get(was.link).status_code == 404
        assert "1 user and 1 API token" in citygate("user", "trust", "phoned").out
        citygate("user", "revoke", "pat")
        assert [me(new, token).status_code for token in (was.kept, was.revoked)] == [200, 401]
        monkeypatch.setattr("sys.stdin", io.StringIO(NEW))
        citygate("user", "password", "left")
        assert is_in(signed_in(new, NEW, "left"))
        assert "2 users and 1 API token" in citygate("user", "trust", "--all").out
        assert me(new, was.revoked).status_code == 401


def test_a_database_that_is_older_than_the_backup_vouches_for_nothing(live, tmp_path):
    backed_up_and_then_changed(live, tmp_path / "older.zip")
    citygate("backup", tmp_path / "newer.zip")
    citygate("restore", tmp_path / "older.zip", "--replace")
    assert "works again" in citygate("restore", tmp_path / "newer.zip", "--replace").out


def test_the_first_admins_link_does_not_come_back(live, tmp_path):
    link = f"/first-admin?code={first_admin.new_code(live.ctx)}"
    citygate("backup", tmp_path / "books.zip")
    assert Visitor(live.app).get(link).status_code == 200
    citygate("restore", tmp_path / "books.zip", "--replace")
    assert Visitor(live.app).get(link).status_code == 404
