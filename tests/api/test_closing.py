import io
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from balancing.errors import Refused
from balancing.services.core.access import SYSTEM
from balancing.services.tasks import files, queue
from jobs import worker
from tests.support.january import issue_january, record_january, statement_of
from tests.support.nominating import refusal

READ = {"meter": "D1", "first_day": "2026-01-09", "last_day": "2026-01-09", "unit": "dth"}


class PowerCut(BaseException):
    pass


def correct(live, quantity):
    live.settlement.post("/facts/reads", json={"rows": [READ | {"quantity": quantity}]})


def cut_power(monkeypatch, kind, after_work):
    work = worker._WORK[kind]

    def dying(*given):
        if after_work:
            work(*given)
        raise PowerCut

    monkeypatch.setitem(worker._WORK, kind, dying)


def test_a_month_is_drafted_mended_issued_and_adjusted(live_both, clock):
    live, desk = live_both, live_both.settlement
    record_january(live)
    clock.set("2026-02-02 08:00")
    key = {"meter": "D1", "first_day": "2026-01-09"}
    desk.post("/facts/reads/withdrawals", json={"key": key, "reason": "Doubtful"})
    live.finish(desk.post("/months/2026-01/draft", json={"estimate": False}))
    holds = desk.get("/months/2026-01/draft/holds").json()["items"]
    assert [(h["party"], h["document"]) for h in holds] == [("D1", "bill"), ("W1", "statement")]
    correct(live, "100")
    assert desk.get("/months/2026-01").json()["changed_since_draft"] == ["reads"]
    live.finish(desk.post("/months/2026-01/draft"))
    (drafted,) = desk.get("/months/2026-01/draft/statements?search=w1").json()["items"]

    run = live.finish(desk.post("/months/2026-01/issue"))["result"]
    assert (run["statements"], run["bills"], run["holds"]) == (4, 4, 0)
    assert statement_of(live, "W1")["amount"] == drafted["amount"] == "2790.00"
    correct(live, "101")
    assert "reads" in desk.get("/months/2026-01").json()["revisit"]
    assert live.finish(desk.post("/months/2026-01/issue"))["result"]["adjustments"] == 2
    adjustment = live.acme.get("/documents?kind=adjustment").json()["items"][0]["number"]
    assert len(live.acme.get(f"/documents/{adjustment}").json()["family"]) == 2
    assert desk.get(f"/documents/{adjustment}/changes").json()["items"][0]["table"] == "reads"
    assert live.finish(desk.post("/verifications"))["result"]["faults"] == []
    assert live.admin.get("/audit?search=month.issue&subject=2026-01").json()["total"] == 2


def test_payments_waivers_and_reversals_reach_the_account_and_the_ledger(live_both):
    live, desk = live_both, live_both.settlement
    issue_january(live)

    def balance():
        (account,) = live.acme.get("/accounts").json()["items"]
        return int(account["balance"].replace(".", ""))

    owed, number = balance(), statement_of(live, "W1")["number"]
    payment = {"json": {"amount": 100.1}, "headers": {"Idempotency-Key": "cheque 7"}}
    paid = [desk.post("/accounts/supplier/Acme/payments", **payment).json() for _ in range(2)][-1]
    waiver = {"code": "cashout", "penalty_only": True, "reason": "First month"}
    assert desk.post(f"/documents/{number}/waivers", json=waiver).json()["amount"] == "-161.20"
    assert refusal(desk.post(f"/documents/{number}/waivers", json=waiver)) == "nothing_to_waive"
    assert balance() == owed - 10010 - 16120
    desk.post(f"/entries/{paid['number']}/reverse", json={"reason": "It bounced"})
    assert balance() == owed - 16120
    assert live.acme.get("/accounts/supplier/Acme").json()["total"] == 4
    postings = desk.get("/ledger?first_day=2026-02-01&last_day=2026-02-28").json()["items"]
    assert [p["debit"] for p in postings if p["ledger_account"] == "cash"] == ["100.10", "0.00"]


def test_a_supplier_gets_its_own_documents_as_files_and_explained(furnished):
    acme, number = furnished.live.acme, furnished.ids["supplier"]["document"]
    assert {d["party"] for d in acme.get("/documents").json()["items"]} == {"W1", "N1"}
    assert acme.get(f"/documents/{number}/file").content.startswith(b"%PDF")
    pack = zipfile.ZipFile(io.BytesIO(acme.get(f"/documents/{number}/file?format=proof").content))
    assert not any(b"Birch" in pack.read(name) for name in pack.namelist())
    (line,) = acme.get(f"/documents/{number}/explanation?line=1").json()
    assert line["code"] == "cashout" and "15" in line["rules"]


def test_a_task_shows_its_step_while_it_runs(live, monkeypatch):
    seen = []

    def verify(ctx, task, step):
        step("Run 1")
        seen.append(live.settlement.get(f"/tasks/{task.id}").json())
        raise KeyError("a secret")

    monkeypatch.setitem(worker._WORK, "verify", verify)
    ended = live.finish(live.settlement.post("/verifications"))
    assert (seen[0]["state"], seen[0]["step"]) == ("running", "Run 1")
    assert ended["failure"]["reason"] == "server_error" and "a secret" not in str(ended)


def test_a_long_what_if_holds_up_no_upload_and_waits_for_an_earlier_one(live_both, monkeypatch):
    live, seen = live_both, []

    def upload(day):
        prices = {"files": ("prices.csv", f"date,price\n2026-01-0{day},3.25\n")}
        live.settlement.post("/imports", files=prices)

    def what_if(ctx, task, step):
        seen.append(len(live.facts("prices")))
        upload(6)
        with ThreadPoolExecutor(1) as other_runner:
            other_runner.submit(worker.run_lane, ctx, queue.MAIN).result()
        seen.append(len(live.facts("prices")))
        raise Refused("enough", "It has seen enough.")

    monkeypatch.setitem(worker._WORK, "what_if", what_if)
    upload(5)
    with live.db.write() as session:
        queue.enqueue(session, SYSTEM, live.clock(), "what_if", "2026-01")
    assert worker.run_lane(live.ctx, queue.SIDE) == 0
    live.work()
    assert seen == [1, 2]


@pytest.mark.parametrize("after_work", [False, True])
def test_an_issue_whose_process_died_is_taken_up_once(live_both, clock, monkeypatch, after_work):
    live = live_both
    record_january(live)
    clock.set("2026-02-02 08:00")
    live.settlement.post("/months/2026-01/issue")
    with monkeypatch.context() as patched, pytest.raises(PowerCut):
        cut_power(patched, "issue", after_work)
        live.work()
    with ThreadPoolExecutor(3) as pool:
        assert sum(pool.map(worker.run_waiting, [live.ctx] * 3)) == 1
    task = live.settlement.get("/tasks/1").json()
    assert (task["state"], task["attempts"]) == ("done", 2)
    assert live.settlement.get("/documents").json()["total"] == 8


def test_a_task_that_keeps_killing_its_process_is_given_up(live, monkeypatch):
    cut_power(monkeypatch, "verify", after_work=False)
    live.settlement.post("/verifications")
    for _ in range(worker.MOST_ATTEMPTS):
        with pytest.raises(PowerCut):
            live.work()
    assert live.finish(live.settlement.post("/exports"))["state"] == "done"
    assert live.settlement.get("/tasks/1").json()["failure"]["reason"] == "kept_stopping"


def test_a_tasks_files_come_back_whole_from_their_parts_until_they_are_old(
    live, clock, monkeypatch
):
    monkeypatch.setattr(files, "PART_BYTES", 1000)
    path = f"/tasks/{live.finish(live.settlement.post('/exports'))['id']}/files"
    assert b"W1,Acme" in zipfile.ZipFile(io.BytesIO(live.admin.get(path).content)).read(
        "groups.csv"
    )
    assert live.control.get("/tasks").json()["total"] == 0
    clock.advance(days=46)
    files.discard_old(live.ctx)
    assert live.admin.get(path).status_code == 404
