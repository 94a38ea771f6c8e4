"""The mail server, the database and the clock fail while an order's notices are on their way."""

import logging
from contextlib import suppress

import pytest
import sqlalchemy as sa

from balancing.services.notices import attempts, posting
from balancing.services.notices.outbox import send_mail
from balancing.services.orders.calls import post_call_lists
from tests.support.live import CALLERS
from tests.support.ordering import (
    CURTAILMENT,
    OFO,
    add_contact,
    amend,
    declare,
    notice_log,
    ok,
    refusal,
    run_for,
    statuses,
)
from tests.support.portal import Visitor, text_of
from tests.support.unwritable import unwritable

DESK = "desk@acme.example"


def subjects(mail_server):
    return [message["Subject"].split()[4] for message in mail_server.messages]


def alarms(live):
    return [alarm["text"] for alarm in ok(live.control.get("/outbox"))["alarms"]]


def test_nothing_is_sent_while_the_database_cannot_be_written(live_both, mail_server):
    live, control = live_both, live_both.control
    mail_server.start()
    add_contact(live, "Acme", email=DESK)
    declare(live, OFO)
    with unwritable(live.db):
        for _ in range(3):
            with pytest.raises(sa.exc.OperationalError):
                send_mail(live.ctx)
        answer = control.get("http://testserver/readyz")
        assert answer.status_code == 503 and "cannot be written" in answer.text
        assert control.post("/orders", json=CURTAILMENT).status_code == 503
        assert control.get("/orders").status_code == 200
    assert mail_server.messages == []
    assert control.get("http://testserver/readyz").status_code == 200
    send_mail(live.ctx)
    assert mail_server.to() == [DESK]


def test_outcomes_that_cannot_be_recorded_cost_three_copies_at_most(live, mail_server, monkeypatch):
    mail_server.start()
    for address in (DESK, "night@acme.example"):
        add_contact(live, "Acme", email=address)
    declare(live, OFO, group="W1")
    monkeypatch.setattr(attempts, "finish", lambda *_: 1 / 0)
    for _ in range(12):
        live.clock.advance(seconds=30)
        with suppress(ZeroDivisionError):
            send_mail(live.ctx)
    assert mail_server.to() == [DESK] * 3 + ["night@acme.example"] * 3
    assert statuses(live) == ["failed", "failed"]
    assert {event["event"] for event in notice_log(live)["events"]} == {"interrupted"}


def test_a_server_that_takes_mail_and_never_says_so_gets_three_copies(live, mail_server):
    mail_server.start().silent = True
    add_contact(live, "Acme", email=DESK)
    declare(live, OFO, group="W1")
    run_for(live, 240, send_mail, every=30)
    assert (len(mail_server.messages), notice_log(live)["notice"]["reached_at"]) == (3, None)


@pytest.mark.parametrize("answer", ["550 5.4.5 Daily quota exceeded", "554 5.2.2 Mailbox full"])
def test_a_refusal_of_the_sender_is_an_alarm_and_drops_nothing(live, mail_server, answer):
    mail_server.start().refusal = answer
    add_contact(live, "Acme", email=DESK)
    declare(live, OFO, group="W1")
    run_for(live, 60, send_mail)
    assert (statuses(live), ok(live.control.get("/outbox"))["last_error"]) == (["retrying"], answer)
    assert alarms(live) == [f"E-mail is not going out: {answer}."]
    mail_server.refusal = None
    run_for(live, 25, send_mail)
    assert (mail_server.to(), alarms(live)) == ([DESK], [])


def test_mail_that_returns_at_minute_19_leaves_within_30_seconds_with_all_else(live, mail_server):
    add_contact(live, "Acme", email=DESK)
    declare(live, OFO, group="W1")
    with live.db.write() as session:
        words = dict.fromkeys(("key", "topic", "subject", "body"), "x")
        posting.tell(session, posting.supplier("Acme"), live.clock(), **words)
    run_for(live, 19 * 60, send_mail, every=30)
    log = notice_log(live)
    assert log["deliveries"][0]["attempts"] == 39 == sum(1 + e["repeats"] for e in log["events"])
    assert len(log["events"]) == 3
    mail_server.start()
    run_for(live, 30, send_mail)
    assert [message["Subject"][:8] for message in mail_server.messages] == ["Economic", "x"]


def test_an_end_never_overtakes_its_order(live_both, mail_server):
    live = live_both
    mail_server.start().answers = {DESK: "450 4.2.0 Try later"}
    add_contact(live, "Acme", email=DESK)
    order = declare(live, OFO, group="W1")
    run_for(live, 20, send_mail)
    ok(amend(live, order, "end"))
    mail_server.answers = {}
    run_for(live, 30, send_mail)
    assert subjects(mail_server) == ["is", "ends"]


def test_a_clock_that_is_put_back_delays_no_message(live, mail_server):
    add_contact(live, "Acme", email=DESK)
    add_contact(live, "Birch", email="desk@birch.example")
    declare(live, OFO, group="W1")
    send_mail(live.ctx)
    declare(live, OFO, group="W2")
    live.clock.advance(minutes=-20)
    mail_server.start()
    send_mail(live.ctx)
    assert len(mail_server.messages) == 2


def test_it_keeps_to_the_stated_rate_and_orders_go_first(live, mail_server, monkeypatch):
    monkeypatch.setenv("CITYGATE_SMTP_PER_MINUTE", "3")
    mail_server.start()
    for number in range(4):
        add_contact(live, "Acme", email=f"desk{number}@acme.example")
    with live.db.write() as session:
        for name in ("ROUTINE", "TEST"):
            words = dict.fromkeys(("key", "topic", "subject", "body"), name)
            to, priority = posting.supplier("Acme"), posting.Priority[name]
            posting.tell(session, to, live.clock(), **words, priority=priority)
    assert "last of 4 will leave after 1 minute" in declare(live, OFO, group="W1")["cautions"][-1]
    counts = []
    run_for(live, 180, send_mail, lambda _: counts.append(len(mail_server.messages)), every=30)
    assert counts == [3, 3, 6, 6, 9, 9, 12]
    assert "".join(message["Subject"][0] for message in mail_server.messages) == "EEEETTTTRRRR"


def test_an_outage_is_known_everywhere_before_an_order_and_opens_the_call_list(
    live, mail_server, caplog
):
    add_contact(live, "Acme", email=DESK, phone="317-555-0142")
    live.token(CALLERS["control"])
    desk, told = Visitor(live.app, CALLERS["control"]), "E-mail is not going out"
    assert told not in desk.read("/board")
    with caplog.at_level(logging.ERROR, "citygate.notices"):
        run_for(live, 30, send_mail)
        assert told in ok(live.control.post("/order-previews", json=OFO))["cautions"][0]
        declare(live, OFO)
    assert caplog.messages == [told, "An order's notices are posted during an alarm"]
    for entry in live.app.state.menu.entries(CALLERS["control"]):
        assert told in text_of(desk.get(entry.path)), entry.path
    assert told not in Visitor(live.app, CALLERS["acme"]).read("/notices")
    (call_list,) = live.notices("control", "call_list")
    assert told in call_list and "Acme (supplier): Desk at Acme, 317-555-0142" in call_list

    mail_server.start()
    run_for(live, 15, send_mail, post_call_lists)
    assert told not in desk.read("/board") and len(live.notices("control", "call_list")) == 1


def test_a_bad_address_opens_the_call_list_and_a_corrected_one_is_sent_all(live_both, mail_server):
    live = live_both
    mail_server.start().answers = {"typo@acme.example": "550 5.1.1 No such user"}
    contact = add_contact(live, "Acme", email="typo@acme.example")
    order = declare(live, OFO, group="W1")
    run_for(live, 0, send_mail, post_call_lists)
    assert (len(live.notices("control", "call_list")), alarms(live)) == (1, [])
    assert "No such user" in ok(live.control.get("/outbox"))["last_error"]
    ok(amend(live, order, "end"))
    send_mail(live.ctx)
    assert ok(live.control.get("/outbox/undelivered"))["total"] == 2

    ok(live.acme.put(f"/contacts/{contact['id']}", json={"name": "Desk", "email": DESK}))
    send_mail(live.ctx)
    assert (mail_server.to(), subjects(mail_server)) == ([DESK] * 2, ["is", "ends"])
    assert ok(live.control.get("/outbox/undelivered"))["total"] == 0


def test_a_notice_is_sent_again_by_hand_and_what_followed_it_follows_again(live, mail_server):
    mail_server.start()
    ok(amend(live, declare(live, OFO, group="W1"), "end"))
    assert refusal(live.control.post("/notices/1/resend"))["reason"] == "no_address"
    add_contact(live, "Acme", email=DESK)
    for _ in range(2):  # a double click
        ok(live.control.post("/notices/1/resend"))
    send_mail(live.ctx)
    assert subjects(mail_server) == ["is", "ends"]


def test_messages_that_no_job_sends_are_an_alarm(live, mail_server):
    add_contact(live, "Acme", email=DESK)
    declare(live, OFO)
    live.clock.advance(minutes=2)
    assert alarms(live) == ["Messages about orders are overdue: 1 unsent."]
