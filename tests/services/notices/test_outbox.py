import base64
import hashlib
import hmac
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Barrier

import pytest

from balancing.services.notices import posting as notices
from balancing.services.notices.outbox import send_mail, send_webhooks
from balancing.store.database import open_database
from config.mail import MailSettings
from jobs.timetable import all_jobs, run_due
from tests.support.ordering import OFO, add_contact, declare, notice_log, ok, statuses


def tell(live, key="k"):
    with live.db.write() as session:
        to = notices.supplier("Acme")
        return notices.tell(session, to, live.clock(), key=key, topic="t", subject=key, body="Text")


def add_webhook(live, url):
    contact = add_contact(live, "Acme")
    return ok(live.admin.put(f"/contacts/{contact['id']}/webhook", json={"url": url}))["secret"]


def test_mail_waits_for_a_server_that_is_down_at_first(live_both, mail_server):
    live = live_both
    add_contact(live, "Acme", email="desk@acme.example")
    declare(live, OFO, group="W1")
    for seconds, attempts in ((0, 1), (4, 1), (1, 2), (14, 2)):
        live.clock.advance(seconds=seconds)
        send_mail(live.ctx)
        assert notice_log(live)["deliveries"][0]["attempts"] == attempts
    assert (statuses(live), notice_log(live)["notice"]["reached_at"]) == (["retrying"], None)
    assert "ConnectionRefused" in ok(live.control.get("/outbox"))["last_error"]

    mail_server.start()
    for _ in range(2):
        live.clock.advance(seconds=1)
        send_mail(live.ctx)
    (message,) = mail_server.messages
    assert (
        message["Subject"] == "Economic flow order OFO-00001 is effective Jan 14, 2026, 08:30 CST"
    )
    assert [event["event"] for event in notice_log(live)["events"]] == ["failed", "failed", "sent"]
    assert notice_log(live)["notice"]["reached_at"] == "2026-01-14T14:00:20Z"


def test_four_workers_send_one_message_a_contact(live_both, mail_server):
    live, start = live_both, Barrier(4)
    mail_server.start()
    addresses = sorted(f"desk{n}@{party}.example" for party in ("Acme", "Birch") for n in range(15))
    for address in addresses:
        add_contact(live, address.split("@")[1].removesuffix(".example"), email=address)
    declare(live, OFO)

    def worker(_):
        with open_database(live.db.url) as own:
            start.wait()
            run_due(replace(live.ctx, db=own), {"mail": all_jobs()["mail"]}, early=True)
            send_mail(replace(live.ctx, db=own))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(worker, range(4)))
    assert mail_server.to() == addresses
    assert len(mail_server.peers) == 1


def test_with_no_smtp_server_it_says_so_and_claims_nothing(live, request):
    add_contact(live, "Acme", email="desk@acme.example")
    assert "No SMTP server is set up" in declare(live, OFO, group="W1")["cautions"][-1]
    send_mail(live.ctx)
    assert (statuses(live), notice_log(live)["notice"]["reached_at"]) == (["no_smtp"], None)
    assert ok(live.control.get("/outbox"))["smtp_set_up"] is False

    live.clock.advance(days=3)
    tell(live)
    send_mail(live.ctx)
    server = request.getfixturevalue("mail_server").start()
    send_mail(live.ctx)
    assert (statuses(live, 1), statuses(live, 2), len(server.messages)) == (["failed"], ["sent"], 1)


def test_wrong_mail_settings_do_not_stop_an_order(live, monkeypatch):
    monkeypatch.setenv("CITYGATE_SMTP_HOST", "127.0.0.1")
    assert "needs CITYGATE_MAIL_FROM" in declare(live, OFO)["cautions"][-1]


def test_a_bad_address_stops_no_other_and_a_mended_one_is_used(live, mail_server):
    mail_server.start().answers = {
        "gone@a.example": "550 No",
        "full@a.example": "554 5.7.1 No relaying",
    }
    _, full, _ = (add_contact(live, "Acme", email=f"{n}@a.example") for n in ("gone", "full", "ok"))
    tell(live)
    send_mail(live.ctx)
    assert statuses(live) == ["failed", "retrying", "sent"]
    ok(live.acme.put(f"/contacts/{full['id']}", json={"name": "A", "email": "new@a.example"}))
    send_mail(live.ctx)
    assert mail_server.to() == ["new@a.example", "ok@a.example"]


def test_a_removed_contact_gets_nothing_more_and_retries_end(live, mail_server):
    leaver, _ = (add_contact(live, "Acme", email=f"{n}@a.example") for n in "ab")
    tell(live)
    assert live.acme.delete(f"/contacts/{leaver['id']}").status_code == 204
    live.clock.advance(days=3)
    send_mail(live.ctx)
    assert statuses(live) == ["cancelled", "failed"]


def test_an_order_goes_ahead_of_other_mail(live, mail_server):
    mail_server.start()
    add_contact(live, "Acme", email="desk@acme.example")
    tell(live)
    declare(live, OFO)
    send_mail(live.ctx)
    assert [message["Subject"][:8] for message in mail_server.messages] == ["Economic", "k"]


def test_a_notice_is_posted_once_and_only_if_its_transaction_commits(live_both):
    add_contact(live_both, "Acme", email="desk@acme.example")
    letter = notices.NewNotice(notices.supplier("Acme"), "k", "t", "k", "Text")
    with pytest.raises(KeyboardInterrupt), live_both.db.write() as session:
        notices.post(session, [letter], live_both.clock())
        raise KeyboardInterrupt
    assert [tell(live_both), tell(live_both)] == [True, False]
    assert ok(live_both.control.get("/outbox"))["unsent"] == 1


def test_a_webhook_is_signed_and_retried_under_one_id(live, webhook_server):
    secret = add_webhook(live, f"{webhook_server.url}/hook")
    declare(live, OFO, group="W1")
    for status in (503, 204, 204):
        webhook_server.status = status
        send_webhooks(live.ctx)
        live.clock.advance(seconds=5)
    (_, first, _), (_, headers, body) = webhook_server.requests
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    digest = hmac.new(base64.b64decode(secret[6:]), signed, hashlib.sha256).digest()
    assert headers["webhook-signature"] == f"v1,{base64.b64encode(digest).decode()}"
    assert first["webhook-id"] == headers["webhook-id"]
    assert json.loads(body)["reference"] == "OFO-00001"
    assert statuses(live) == ["sent"]
    assert secret not in live.admin.get("/contacts").text + live.admin.get("/audit").text


def test_a_redirect_is_not_followed(live, webhook_server):
    add_webhook(live, f"{webhook_server.url}/moved")
    tell(live)
    send_webhooks(live.ctx)
    assert [path for path, *_ in webhook_server.requests] == ["/moved"]
    assert "redirects are not followed" in notice_log(live)["deliveries"][0]["error"]


def test_a_receiver_that_never_answers_is_given_up_on(live, webhook_server):
    add_webhook(live, f"{webhook_server.url}/slow")
    tell(live)
    send_webhooks(live.ctx, MailSettings(webhook_timeout_seconds=0.05))
    assert notice_log(live)["deliveries"][0]["error"] == "no answer within 0.05 seconds"


def test_a_slow_webhook_does_not_delay_mail(live, mail_server, webhook_server):
    mail_server.start()
    add_webhook(live, f"{webhook_server.url}/slow")
    add_contact(live, "Acme", email="desk@acme.example")
    tell(live)
    with ThreadPoolExecutor(1) as pool:
        posting = pool.submit(send_webhooks, live.ctx, MailSettings(webhook_timeout_seconds=60))
        assert webhook_server.called.wait(60)
        send_mail(live.ctx)
        assert statuses(live) == ["waiting", "sent"]
        webhook_server.release.set()
        posting.result()
    assert statuses(live) == ["sent", "sent"]
