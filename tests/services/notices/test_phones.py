"""Texts, calls, links and escalation, against the stand-in for Twilio."""

import re
from xml.etree import ElementTree

import pytest

from balancing.services.notices.escalation import escalate
from balancing.services.notices.outbox import make_calls, send_mail, send_texts
from tests.support.ordering import (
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
from tests.support.providers import PORTAL, key_press, reply, report

ANN, BO, CY = "+13175550141", "+13175550142", "+13175550143"
JOBS = (escalate, send_texts, make_calls)


def post(live, request):
    return Visitor(live.app).post(**request)


def notice(live, number=1):
    return notice_log(live, number)["notice"]


def events(live, number=1):
    return [event["event"] for event in notice_log(live, number)["events"]]


def numbers(sent):
    return [each["To"] for each in sent]


def order_for_ann(live, **card):
    add_contact(live, "Acme", name="Ann", **card)
    order = declare(live, OFO, group="W1", reason="<Hangup/> & " + "cold " * 190)
    run_for(live, 0, *JOBS)
    return order


def test_a_text_reaches_only_when_it_is_reported_delivered(live_both, twilio):
    live = live_both
    order_for_ann(live, text_number="+1 (317) 555-0141")
    (text,) = twilio.texts
    assert text["To"] == ANN and "$5.00 per Dth" in text["Body"] and "reply OK 1" in text["Body"]
    post(live, report(text, "sent"))
    assert notice(live)["reached_at"] is None
    for status in ("delivered", "delivered", "undelivered"):
        assert post(live, report(text, status)).status_code == 204
    assert (statuses(live), events(live)) == (["delivered"], ["sent", "delivered"])
    assert notice(live)["reached_at"] and not notice(live)["acknowledged_at"]


def test_nothing_counts_without_twilios_signature(live, twilio, monkeypatch):
    order_for_ann(live, text_number=ANN, voice_number=ANN)
    genuine = [report(*twilio.texts, "delivered"), reply(ANN, "OK"), key_press(*twilio.calls, "1")]
    for request in genuine:
        for wrong in ({"headers": {}}, {"data": request["data"] | {"More": "x"}}):
            assert post(live, request | wrong).status_code == 403
    for name in twilio.settings:
        monkeypatch.delenv(f"CITYGATE_{name}")
    assert post(live, reply(ANN, "OK", token="")).status_code == 403
    assert (notice(live)["reached_at"], events(live)) == (None, ["sent", "sent"])


def test_a_reply_acknowledges_only_if_it_agrees_and_only_once(live_both, twilio):
    live = live_both
    order_for_ann(live, text_number=ANN)
    assert "Reply OK 1" in post(live, reply(ANN, "I'm driving, will reply later")).text
    for other in (reply(BO, "OK 1"), reply(ANN, "STOP"), reply(ANN, "OK 7")):
        assert "<Message>" not in post(live, other).text
    assert notice(live)["acknowledged_at"] is None
    agreed = reply(ANN, " ok! ")
    assert "acknowledged notice 1" in post(live, agreed).text
    assert notice(live)["acknowledged_by"] == "Ann"

    declare(live, OFO, group="N1", tariff="indiana-north")
    send_texts(live.ctx)
    post(live, agreed)  # delivered twice
    assert notice(live, 2)["acknowledged_at"] is None


def test_a_call_is_made_again_until_the_key_is_pressed(live, twilio):
    order_for_ann(live, voice_number=ANN)
    said = ElementTree.fromstring(twilio.calls[0]["Twiml"])
    assert "<Hangup/> &" in said.find("Gather/Say").text and said.find(".//Hangup") is None
    post(live, key_press(twilio.calls[0], "9"))
    post(live, report(twilio.calls[0], "completed"))
    assert notice(live)["reached_at"] is None
    run_for(live, 120, make_calls, every=60)
    post(live, report(twilio.calls[0], "completed"))  # late, and of the first call
    assert "is acknowledged" in post(live, key_press(twilio.calls[1], "1")).text
    post(live, report(twilio.calls[1], "completed"))
    run_for(live, 240, make_calls, every=120)
    assert events(live) == ["sent", "undelivered", "sent", "acknowledged"]
    assert (len(twilio.calls), notice(live)["acknowledged_by"]) == (2, "Ann")


@pytest.mark.parametrize("fault", ["no-answer", "silent"])
def test_nobody_is_called_more_than_three_times(live, twilio, fault):
    twilio.silent = fault == "silent"
    order_for_ann(live, voice_number=ANN)
    for _ in range(6):
        if not twilio.silent:
            post(live, report(twilio.calls[-1], fault))
        run_for(live, 120, make_calls, every=120)
    assert (len(twilio.calls), statuses(live)) == (3, ["failed"])


@pytest.mark.parametrize("refused", [(401, 20003), (429, 20429), (503, 20503), (400, 21606)])
def test_trouble_with_the_account_is_an_alarm_and_drops_nothing(live, twilio, refused):
    twilio.refusals[None] = refused
    order_for_ann(live, text_number=ANN)
    alarm = ok(live.control.get("/outbox"))["alarms"][0]
    assert alarm["text"].startswith(
        f"Text messages are not going out: Twilio answered {refused[0]}"
    )
    twilio.refusals.clear()
    run_for(live, 15, *JOBS)
    assert (numbers(twilio.texts), ok(live.control.get("/outbox"))["alarms"]) == ([ANN], [])


def test_without_twilio_nothing_is_claimed_and_a_number_must_be_whole(live):
    order_for_ann(live, text_number=ANN)
    assert statuses(live) == ["not_set_up"]
    card = {"name": "Ann", "voice_number": "555-0141 x2"}
    assert refusal(live.acme.put("/contacts/1", json=card))["reason"] == "bad_voice_number"
    assert ok(live.acme.put("/contacts/1", json={"name": "Ann Lee"}))["text_number"] == ANN


def chain(live):
    for place, number in ((3, CY), (1, ANN), (2, BO)):
        add_contact(live, "Acme", text_number=number, call_order=place * 10)
    return declare(live, OFO, group="W1")


def test_the_next_contact_is_tried_until_somebody_answers(live_both, twilio):
    live = live_both
    chain(live)
    run_for(live, 240, *JOBS, every=120)
    assert numbers(twilio.texts) == [ANN]
    run_for(live, 60, *JOBS, every=60)
    post(live, reply(BO, "OK 1"))
    run_for(live, 600, *JOBS, every=300)
    assert (numbers(twilio.texts), statuses(live)) == ([ANN, BO], ["sent", "sent", "cancelled"])


def test_a_bad_number_escalates_at_once(live, twilio):
    twilio.refusals[ANN] = (400, 21211)
    chain(live)
    run_for(live, 15, *JOBS)
    assert (numbers(twilio.texts), statuses(live)) == ([BO], ["failed", "sent", "standby"])


@pytest.mark.parametrize(("ends_at", "told"), [(None, [ANN]), ("2026-01-14T12:00", [ANN, BO, CY])])
def test_nobody_hears_of_an_order_after_its_end(live, twilio, ends_at, told):
    order = chain(live)
    send_texts(live.ctx)
    ok(amend(live, order, "end", ends_at=ends_at))
    run_for(live, 900, *JOBS, every=300)
    heard = {}
    for text in twilio.texts:
        heard.setdefault(text["To"], []).append(" ends at " in text["Body"])
    assert heard == {number: [False, True] for number in told}


def test_a_link_acknowledges_by_its_button_and_not_by_being_fetched(live, mail_server, monkeypatch):
    monkeypatch.setenv("CITYGATE_PORTAL_URL", f"{PORTAL}/")
    mail_server.start()
    for name in ("Ann", "Bo"):
        add_contact(live, "Acme", name=name, email=f"{name}@acme.example")
    declare(live, OFO, group="W1")
    send_mail(live.ctx)
    ann, bo = (re.search(f"{PORTAL}(/ack\\S+)", m.get_content())[1] for m in mail_server.messages)
    phone = Visitor(live.app)
    page = phone.get(ann)
    assert "must not be short" in text_of(page) and notice(live)["acknowledged_at"] is None
    form = {"csrf": re.search(r'name="csrf" value="(\w+)"', page.text)[1]}

    ok(live.acme.put("/contacts/2", json={"name": "Bo", "email": "right@acme.example"}))
    for dead in (bo, ann[:-1], ann.replace("/1-", "/2-")):
        assert phone.post(dead, data=form).status_code == 404
    for _ in range(2):
        assert "You have acknowledged" in text_of(phone.post(ann, data=form))
    assert (notice(live)["acknowledged_by"], events(live).count("acknowledged")) == ("Ann", 1)
    live.clock.advance(days=14)
    assert phone.get(ann).status_code == 404


def test_a_test_notice_binds_nobody_and_shows_who_never_answered(live_both, twilio):
    live = live_both
    assert refusal(live.control.post("/test-notices", json={}))["reason"] == "nobody_to_test"
    twilio.refusals[CY] = (400, 21614)
    for place, (name, number) in enumerate({"Ann": ANN, "Bo": BO, "Cy": CY}.items(), 1):
        add_contact(live, "Acme", name=name, text_number=number, call_order=place)
    sent = ok(live.control.post("/test-notices", json={"tariff": "westfield"}))
    send_texts(live.ctx)
    assert "only a test" in twilio.texts[0]["Body"]
    post(live, reply(BO, "ok"))

    found = ok(live.control.get(f"/test-notices/{sent['test']}"))
    assert [(row["name"] or row["party"], row["result"]) for row in found["contacts"]["items"]] == [
        *((party, "no_address") for party in ("Birch", "C-D1", "C-D2")),
        *{"Cy": "failed", "Ann": "no_answer", "Bo": "answered"}.items(),
    ]
    assert ok(live.control.get("/test-notices"))["items"] == [sent | {"answered": 1}]
    assert live.facts("orders") == []
