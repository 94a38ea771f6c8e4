from datetime import UTC, datetime

from balancing.services.approvals.deciding import announce_requests
from tests.support.cli import citygate
from tests.support.january import issue_january, record_january, statement_of
from tests.support.live import CALLERS
from tests.support.portal import Visitor, text_of
from tests.support.tariffs import propose_figure

ACME = "/accounts/supplier/Acme"
LIMITS = dict.fromkeys(("waiver_above", "refund_above", "write_off_above"), "100")


def turn_on(live, **rules):
    assert live.settlement.get("/approval-rules").is_success
    assert live.admin.put("/approval-rules", json=rules).is_success


def held(answer):
    assert answer.json().get("reason") == "approval_needed", answer.text
    return answer.json()["approval"]


def approve(client, request):
    return client.post(f"/approvals/{request}/approve").json()


def entries(live):
    found = live.admin.get("/entries").json()["items"]
    return [(each["kind"], each["amount"], each["recorded_by"]) for each in found]


def test_it_is_off_until_there_are_two_people_and_takes_two_to_loosen(live):
    assert live.admin.put("/approval-rules", json=LIMITS).json()["reason"] == "too_few_approvers"
    turn_on(live, **LIMITS)
    turn_on(live, **LIMITS, issue=True)
    request = held(live.admin.put("/approval-rules", json={}))
    assert approve(live.admin, request)["reason"] == "own_request"
    assert live.admin.get("/approval-rules").json()["issue"]
    assert approve(live.settlement, request)["state"] == "done"
    assert not any(live.admin.get("/approval-rules").json().values())


def test_every_way_to_give_money_away_waits_and_is_then_done_once(live):
    issue_january(live)
    turn_on(live, **LIMITS)
    desk, why = live.settlement, {"reason": "Agreed"}
    statement = statement_of(live, "W1")
    lines = desk.get(f"/documents/{statement['number']}").json()["lines"]
    line = {"line": max(lines, key=lambda each: float(each["amount"]))["position"]}
    dispute = live.acme.post(f"/documents/{statement['number']}/disputes", json=line | why).json()
    fee = desk.post(f"{ACME}/fees", json={"amount": "101"} | why).json()["number"]
    ways = [
        (f"{ACME}/payments", {"amount": "-102", "paid_on": "2026-02-01"}),
        (f"{ACME}/write-offs", {"amount": "103"}),
        (f"/documents/{statement['number']}/waivers", line | {"amount": "104"}),
        (f"/disputes/{dispute['id']}/waive", {"amount": "105"}),
        (f"/entries/{fee}/reverse", {}),
    ]
    key = {"Idempotency-Key": "k"}
    requests = [held(desk.post(path, json=body | why, headers=key)) for path, body in ways]
    assert requests == [held(desk.post(path, json=body | why)) for path, body in ways]
    credit = {"account": "Acme", "day": "2026-01-01", "amount": "-106"}
    opening = held(desk.post("/opening-balances", json=credit))
    assert len(entries(live)) == 1
    assert {approve(live.admin, request)["state"] for request in requests} == {"done"}
    assert approve(live.admin, opening)["state"] == "approved"
    assert desk.post("/opening-balances", json=credit).is_success
    amounts = ["-106.00", "-101.00", "-105.00", "-104.00", "-103.00", "102.00", "101.00"]
    assert [each[1:] for each in entries(live)] == [(amount, "settlement") for amount in amounts]
    assert approve(live.admin, requests[0])["reason"] == "decided"
    assert held(desk.post(ways[0][0], json=ways[0][1] | why)) not in requests


def test_small_parts_add_up_and_a_refused_request_does_nothing(live):
    turn_on(live, **LIMITS)
    assert live.settlement.post(f"{ACME}/payments", json={"amount": "-100"}).is_success
    request = held(live.settlement.post(f"{ACME}/payments", json={"amount": "-0.01"}))
    announce_requests(live.ctx)
    assert "waits for approval" in live.settlement.get("/notices").text
    admin = Visitor(live.app, CALLERS["admin"])
    assert "Refund $0.01 for the supplier Acme" in admin.read("/approvals")
    refused = admin.send_form(f"/approvals?approval={request}", form="refuse", reason="No credit")
    assert ("It is refused" in text_of(refused), len(entries(live))) == (True, 1)


def test_an_approval_of_an_issue_holds_only_for_the_amounts_that_were_seen(live):
    turn_on(live, issue=True)
    record_january(live)
    live.clock.set("2026-02-02 08:00")
    live.settlement.post("/months/2026-01/issue")
    live.work()
    charge = {"meter": "D1", "date": "2026-01-05", "description": "Gift", "amount": "-50"}
    live.settlement.post("/facts/charges", json={"rows": [charge]})
    for request, documents in ((1, 0), (2, 8)):
        assert approve(live.admin, request)["state"] == "approved"
        live.work()
        assert live.admin.get("/documents").json()["total"] == documents


def test_a_change_of_tariffs_waits(live):
    turn_on(live, tariffs=True)
    change = propose_figure(live).json()["id"]
    live.work()
    request = held(live.settlement.post(f"/tariff-changes/{change}/apply", json={}))
    assert live.admin.get("/tariff-versions").json()["total"] == 1
    assert approve(live.admin, request)["state"] == "done"
    assert live.admin.get("/tariff-versions").json()["total"] == 2


def test_a_command_can_only_ask_and_its_name_counts_for_nothing(live, monkeypatch, tmp_path):
    turn_on(live, issue=True, tariffs=True, **LIMITS)
    record_january(live)
    live.clock.set(f"{datetime.now(UTC):%Y-%m-%d} 08:00")  # commands go by the real clock
    monkeypatch.setenv("CITYGATE_DATABASE_URL", live.db.url)
    issue = ("issue", "--month", "2026-01", "--out", tmp_path / "out", "--by", "someone")
    (folder := tmp_path / "tariffs").mkdir()
    for name, text in live.ctx.book.texts.items():
        (folder / name).write_text(text.replace("value = 17,", "value = 18,"))
    for command in (
        issue,
        (*issue, "--tariffs", folder),
        ("tariff", "load", folder),
        ("accounts", "pay", "Acme", "200", "--refund", "--by", "someone"),
    ):
        run = citygate(*command)
        assert (run.status, "Two people must approve" in run.err) == (2, True), run.err
    assert approve(live.admin, 1)["state"] == "waiting"
    assert approve(live.admin, 1)["reason"] == "own_request"
    assert citygate(*issue).status == 2
    assert approve(live.settlement, 1)["state"] == "approved"
    assert "Run 1" in citygate(*issue).out
