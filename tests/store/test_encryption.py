"""Secrets at rest, their key, and who can read the files."""

import io
import os
import re
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl
import pytest
import sqlalchemy as sa

from balancing.notify import webhooks
from balancing.services.notices.outbox import send_mail, send_webhooks
from balancing.store import schema
from balancing.store.backup import back_up
from balancing.store.database import open_database
from balancing.store.encryption import decrypt, encrypt
from tests.support.cli import citygate
from tests.support.live import Clock
from tests.support.nominating import refusal
from tests.support.ordering import OFO, add_contact, declare, ok
from tests.support.portal import Visitor

OLD, NEW = "o" * 32, "n" * 32
KEPT, REPLACED = webhooks.new_secret(), webhooks.new_secret()


def set_webhook(live, url="http://127.0.0.1:9/"):
    contact = add_contact(live, "Acme", email="desk@acme.example")
    return live.admin.put(f"/contacts/{contact['id']}/webhook", json={"url": url})


def stored_secret(db):
    with db.read() as session:
        query = sa.text("SELECT webhook_secret FROM contacts WHERE webhook_secret IS NOT NULL")
        stored = session.connection().scalar(query)
        return stored, decrypt(session, stored)


def on_disk(db):
    return b"".join(f.read_bytes() for f in Path(str(db)).parent.glob("*.db*") if f.is_file())


def in_backup(file):
    with zipfile.ZipFile(file) as backup:
        parts = [backup.read(name) for name in backup.namelist() if name.endswith(".parquet")]
    return str([pl.read_parquet(io.BytesIO(part)).rows() for part in parts])


def as_first_released(url):
    """With one plain secret, and an earlier one in the file's free pages."""
    db = open_database(url, migrate=False)
    add = sa.text(
        "INSERT INTO contacts (holder, party, name, webhook_secret, removed) "
        "VALUES ('supplier', 'Acme', :name, :secret, false)"
    )
    with db.write() as session:
        connection = session.connection()
        schema.upgrade(connection, "0006")
        if db.is_sqlite:
            connection.exec_driver_sql("PRAGMA secure_delete = OFF")
        connection.execute(add, {"name": "Lee", "secret": KEPT})
        connection.execute(add, [{"name": "x" * 2000, "secret": REPLACED}] * 400)
    with db.write() as session:
        session.connection().exec_driver_sql("DELETE FROM contacts WHERE name != 'Lee'")
    return db


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_an_upgrade_and_a_restore_encrypt_plain_secrets_and_leave_no_copy(
    kind, blank_url, tmp_path, monkeypatch
):
    url, other = blank_url(kind), f"sqlite:///{tmp_path}/restored.db"
    with as_first_released(url) as old:
        back_up(old, tmp_path / "old.zip", Clock()())
    assert KEPT in in_backup(tmp_path / "old.zip")
    assert kind != "sqlite" or REPLACED.encode() in on_disk(old)
    monkeypatch.setenv("CITYGATE_DATABASE_URL", other)
    assert citygate("restore", tmp_path / "old.zip").status == 0
    for address in (url, other):
        with open_database(address) as db:
            stored, secret = stored_secret(db)
            assert (stored[:4], secret) == ("enc:", KEPT)
            assert not db.is_sqlite or b"whsec_" not in on_disk(db)
            back_up(db, tmp_path / "new.zip", Clock()())
        assert "whsec_" not in in_backup(tmp_path / "new.zip")


def test_books_upgrade_with_no_place_for_a_key_but_are_not_backed_up_in_plain_text(
    blank_url, tmp_path, monkeypatch, caplog
):
    url = blank_url("sqlite")
    as_first_released(url).close()
    monkeypatch.setenv("CITYGATE_DATABASE_URL", url)
    monkeypatch.setenv("CITYGATE_KEY_FILE", f"{__file__}/key")
    assert citygate("user", "list").status == 0
    assert "not encrypted yet" in caplog.text
    assert "key" in citygate("backup", tmp_path / "books.zip").err
    monkeypatch.setenv("CITYGATE_SECRET_KEY", OLD)
    assert "need the key in CITYGATE_SECRET_KEY" in citygate("backup", tmp_path / "books.zip").out
    assert "whsec_" not in in_backup(tmp_path / "books.zip")


def test_every_file_is_private_whether_new_or_made_by_the_first_release(tmp_path, monkeypatch):
    def open_to_others():
        return [file.name for file in tmp_path.rglob("*") if file.stat().st_mode & 0o077]

    monkeypatch.setenv("CITYGATE_DATABASE_URL", f"sqlite:///{tmp_path}/books.db")
    mask = os.umask(0)
    try:
        with open_database() as db, db.exclusive("issue"):
            with db.write() as session:
                encrypt(session, "secret")
            assert citygate("backup", tmp_path / "books.zip").status == 0
            assert len(list(tmp_path.iterdir())) == 6 and open_to_others() == []
            for file in tmp_path.rglob("*"):
                file.chmod(0o755 if file.suffix != ".zip" else 0o600)
            assert citygate("key", "status").status == 0
            assert open_to_others() == []
    finally:
        os.umask(mask)


def test_servers_that_need_a_key_at_once_agree_on_one(live_both):
    with ThreadPoolExecutor(4) as pool:
        live_both.admin.get("/me"), live_both.control.get("/me")
        assert all(pool.map(lambda _: set_webhook(live_both).is_success, range(4)))
    assert re.search(
        r"have the ids \w+\.\n.*\nwebhook secrets +\w+ +4\n$", citygate("key", "status").out
    )


def test_a_missing_key_stops_only_what_needs_it_and_no_new_one_is_made(
    live, mail_server, webhook_server, monkeypatch
):
    monkeypatch.setenv("CITYGATE_PORTAL_URL", "https://portal.test")
    secret = ok(set_webhook(live, f"{webhook_server.url}/hook"))["secret"]
    assert secret.encode() not in on_disk(live.db)
    file = Path(f"{live.db}.key")
    kept = file.rename(file.with_name("elsewhere"))
    mail_server.start()
    declare(live, OFO, group="W1")
    send_mail(live.ctx), send_webhooks(live.ctx)
    assert "/acknowledge/" not in mail_server.messages[0].get_content()
    assert webhook_server.requests == []
    assert "cannot be decrypted" in ok(live.control.get("/outbox"))["last_error"]
    assert refusal(set_webhook(live)) == "key_fault"
    for command in ("status", "rotate"):
        assert f"which is not in the file {file}" in citygate("key", command).err
    assert not file.exists()

    kept.rename(file)
    live.clock.advance(seconds=30)
    send_webhooks(live.ctx)
    ((_, headers, body),) = webhook_server.requests
    signed = (headers["webhook-id"], int(headers["webhook-timestamp"]), body)
    assert headers["webhook-signature"] == webhooks.signature(secret, *signed)


def test_a_new_key_file_keeps_secrets_and_sent_links_working(live_both, mail_server, monkeypatch):
    live = live_both
    monkeypatch.setenv("CITYGATE_PORTAL_URL", "https://portal.test")
    secret = ok(set_webhook(live))["secret"]
    mail_server.start()
    declare(live, OFO, group="W1")
    send_mail(live.ctx)
    before, _ = stored_secret(live.db)
    new_id, file = re.search(
        r"key (\w+), from the file (.*)\.", citygate("key", "rotate").out
    ).groups()
    newest, _older = Path(file).read_text().split()
    Path(file).write_text(newest)
    assert stored_secret(live.db)[0].startswith(f"enc:{new_id}:") and new_id not in before
    assert stored_secret(live.db)[1] == secret
    link = re.search(r"/acknowledge/\S+", mail_server.messages[0].get_content())[0]
    assert Visitor(live.app).get(link).status_code == 200
    assert live.admin.get("/audit?search=key.rotate").json()["total"] == 1


def test_a_key_in_the_environment_is_changed_without_a_moment_that_a_server_cannot_read(
    live, monkeypatch
):
    def status_with(keys):
        monkeypatch.setenv("CITYGATE_SECRET_KEY", keys)
        return citygate("key", "status").status

    assert status_with("short") == 2
    status_with(OLD)
    ok(set_webhook(live))
    assert "a comma and the old key" in citygate("key", "rotate").err
    status_with(f"{NEW},{OLD}")
    ok(set_webhook(live))  # still under the old key, which a server not yet restarted has
    assert [status_with(keys) for keys in (OLD, NEW, f"{NEW},{OLD}")] == [0, 2, 0]
    assert citygate("key", "rotate").status == 0
    assert [status_with(keys) for keys in (OLD, NEW)] == [2, 0]
    assert not Path(f"{live.db}.key").exists()


def test_secrets_are_given_up_only_when_asked_twice_and_then_new_ones_can_be_made(
    live, webhook_server
):
    ok(set_webhook(live, f"{webhook_server.url}/hook"))
    assert "nothing was changed" in citygate("key", "reset", "--yes").out
    Path(f"{live.db}.key").unlink()
    assert "--yes" in citygate("key", "reset").err
    assert "webhooks of these contacts again" in citygate("key", "reset", "--yes").out
    declare(live, OFO, group="W1")
    send_webhooks(live.ctx)
    assert webhook_server.requests == []
    assert ok(set_webhook(live))["secret"] == stored_secret(live.db)[1]
