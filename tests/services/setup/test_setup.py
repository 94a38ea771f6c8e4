"""The first admin, the settings in the books, and the checklist."""

import logging
import re
import zipfile
from pathlib import Path

import pytest

from balancing.services.core.settings import letterhead, mail_settings
from balancing.services.identity import first_admin
from balancing.services.notices.channels import mail_warning
from balancing.store.backup import back_up
from tests.support.environment import sealed_environment
from tests.support.live import CALLERS, Live
from tests.support.portal import Visitor
from tests.support.serving import serving

SECRET = "tr0ub4dor-and-3"
PASSWORD = "correct horse battery"
SERVER = {"smtp_host": "127.0.0.1", "smtp_user": "bills", "mail_from": "bills@utility.example"}


@pytest.fixture
def empty(sqlite_database, clock):
    return Live(sqlite_database, clock)


def use_link(live, code, name="pat"):
    visitor = Visitor(live.app)
    csrf = re.search(r'name="csrf" value="(\w+)"', visitor.get("/sign-in").text)[1]
    typed = {"code": code, "name": name, "password": PASSWORD, "again": PASSWORD}
    return visitor.post("/first-admin", data=typed | {"csrf": csrf})


def states(live):
    return {step["step"]: step["state"] for step in live.admin.get("/setup").json()["steps"]}


def test_serve_prints_a_link_on_empty_books(tmp_path):
    with serving(sealed_environment(f"sqlite:///{tmp_path}/books.db")) as served:
        address = served.address
        assert "no admin yet" in served.process.stdout.readline()
        path = served.process.stdout.readline().strip().removeprefix(address)
        assert "Make the first admin" in served.ask("GET", path).text


def test_a_link_makes_one_admin_and_then_no_link_works(empty):
    first, second = first_admin.new_code(empty.ctx), first_admin.new_code(empty.ctx)
    assert "has been used, or has run out" in use_link(empty, "guess").text
    assert use_link(empty, first).url.path == "/setup"
    for code in (first, second):
        assert "has been used" in use_link(empty, code, "other").text
    assert first_admin.new_code(empty.ctx) is None


def test_a_link_runs_out_and_dies_when_an_admin_is_made_otherwise(empty):
    old = first_admin.new_code(empty.ctx)
    empty.clock.advance(hours=24)
    assert "has run out" in use_link(empty, old).text
    new = first_admin.new_code(empty.ctx)
    empty.token(CALLERS["admin"])
    assert "has been used" in use_link(empty, new).text


def test_the_environment_rules_over_the_books(live_both, monkeypatch):
    given = {"utility_name": "Avon Gas", "remittance": "Box 1\r\nAvon"}
    live_both.admin.put("/setup/utility", json=given)
    monkeypatch.setenv("CITYGATE_UTILITY_NAME", "From Above")
    saved = live_both.admin.put("/setup/utility", json=given | {"utility_name": "Other"}).json()
    assert (saved["utility_name"], saved["fixed"]) == ("From Above", ["utility_name"])
    assert letterhead(live_both.db).remittance == "Box 1\nAvon"
    monkeypatch.delenv("CITYGATE_UTILITY_NAME")
    assert letterhead(live_both.db).utility_name == "Avon Gas"


def test_a_mail_password_is_in_no_answer_log_database_or_backup(live, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    live.token(CALLERS["admin"])
    admin = Visitor(live.app, CALLERS["admin"])
    refused = admin.send_form("/setup/mail", **SERVER, smtp_password=SECRET, smtp_security="none")
    assert "only sent over TLS" in refused.text
    saved = admin.send_form("/setup/mail", **SERVER, smtp_password=SECRET)
    assert mail_settings(live.db).smtp_password.get_secret_value() == SECRET
    shown = [refused.text, saved.text, live.admin.get("/setup/mail").text, caplog.text]
    assert not any(SECRET in text for text in shown)
    books = Path(str(live.db))
    assert not any(SECRET.encode() in f.read_bytes() for f in books.parent.iterdir() if f.is_file())
    back_up(live.db, tmp_path / "backup.zip", live.clock())
    with zipfile.ZipFile(tmp_path / "backup.zip") as backup:
        assert not any(SECRET.encode() in backup.read(name) for name in backup.namelist())


def test_a_password_stays_with_its_own_server(live, monkeypatch):
    live.admin.put("/setup/mail", json=SERVER | {"smtp_password": SECRET})
    assert live.admin.put("/setup/mail", json=SERVER).json()["has_password"]
    moved = live.admin.put("/setup/mail", json=SERVER | {"smtp_host": "localhost"})
    assert "must be entered again" in moved.text
    monkeypatch.setenv("CITYGATE_SMTP_HOST", "localhost")
    monkeypatch.setenv("CITYGATE_MAIL_FROM", "a@utility.example")
    assert (mail_settings(live.db).smtp_user, mail_settings(live.db).smtp_password) == (None, None)


def test_books_without_their_key_send_nothing_and_say_why(live):
    live.admin.put("/setup/mail", json=SERVER | {"smtp_password": SECRET})
    Path(f"{live.db}.key").unlink()
    assert mail_settings(live.db).smtp_host is None
    assert "cannot decrypt the mail password" in mail_warning(live.db)
    assert live.admin.get("/setup/mail").json()["smtp_host"] == "127.0.0.1"


def test_mail_is_done_only_while_a_test_has_gone_through(live, mail_server, monkeypatch):
    for name in ("SMTP_HOST", "SMTP_PORT", "SMTP_SECURITY", "MAIL_FROM"):
        monkeypatch.delenv(f"CITYGATE_{name}")
    local = SERVER | {"smtp_user": None, "smtp_port": mail_server.port, "smtp_security": "none"}
    live.admin.put("/setup/mail", json=local)
    to = {"to": "pat@utility.example"}
    assert "ConnectionRefused" in live.admin.post("/setup/mail/test", json=to).text
    assert states(live)["mail"] == "to_do"
    mail_server.start()
    live.admin.post("/setup/mail/test", json=to)
    assert (mail_server.to(), states(live)["mail"]) == (["pat@utility.example"], "done")
    live.admin.put("/setup/mail", json=local | {"mail_from": "other@utility.example"})
    assert states(live)["mail"] == "to_do"


def test_empty_books_have_every_step_to_do_and_one_can_be_accepted(empty):
    assert set(states(empty).values()) == {"to_do"}
    assert Visitor(empty.app, CALLERS["admin"]).get("/").url.path == "/setup"
    for step in ("openings", "go_live"):
        empty.admin.put("/setup/steps", json={"step": step, "accepted": True})
    assert (states(empty)["openings"], states(empty)["go_live"]) == ("accepted", "to_do")


def test_the_checklist_counts_who_could_not_be_sent_an_invoice(live_both):
    live_both.settlement.put("/customers/C-D1", json={"mailing_address": "1 Elm St"})
    (step,) = (s for s in live_both.admin.get("/setup").json()["steps"] if s["step"] == "parties")
    assert step["findings"][0] == "The books have 2 suppliers, 5 customers and 5 meters."
    assert "4 customers have neither a billing contact nor a mailing address." in step["findings"]


def test_examples_that_are_not_in_use_are_out_of_sight(live):
    admin = Visitor(live.app, CALLERS["admin"])
    for page in ("/tariffs", "/groups"):
        assert "westfield" in admin.read(page)
        assert "after-pge" not in admin.read(page)
        assert "after-pge" in admin.read(f"{page}?examples=true")
