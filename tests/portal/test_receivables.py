import html
import re
from functools import partial

import pytest

from api.portal import link
from balancing.services.reports import prepared
from tests.support.collecting import PAYMENTS, table
from tests.support.january import issue_january, statement_of
from tests.support.live import CALLERS
from tests.support.portal import Visitor, text_of

ACME = "/accounts/activity?holder=supplier&account=Acme"


@pytest.fixture
def desk(live):
    issue_january(live)
    return Visitor(live.app, CALLERS["settlement"])


def owed(live):
    return live.acme.get("/accounts").json()["items"][0]["balance"]


def test_a_payment_is_recorded_once_reaches_the_ledger_and_is_reversed(live, desk):
    before, payment = owed(live), {"amount": "1000.25", "reference": "CHK-7"}
    assert "$1,000.25 received is recorded as entry 1." in text_of(desk.send_form(ACME, **payment))
    again = desk.send_form(ACME, **payment)
    assert "CHK-7 of Acme is recorded already" in text_of(again)
    assert 'value="1000.25"' in again.text
    *_, debits, credits = (
        ledger := desk.read("/accounts/ledger").partition("Your account numbers")[0]
    ).split()
    assert "cash $1,000.25" in ledger
    assert debits == credits != "$0.00"
    file = desk.get("/accounts/ledger/file?first_day=2026-02-01&last_day=2026-02-28")
    assert "payment,supplier,Acme,cash,1000.25,0.00" in file.text
    assert desk.get("/accounts/ledger?first_day=2026-03-01").status_code == 422

    desk.send_form("/accounts/entry?entry=1", reason="It bounced")
    assert owed(live) == before
    assert "Payment 1 Reversed" in desk.read("/accounts/entries?search=chk&wait=true")
    assert "Reverse the entry" not in desk.read("/accounts/entry?entry=1")


def test_a_line_is_waived_in_part_and_never_beyond_what_was_charged(live, desk):
    form = link("/waivers/new", document=statement_of(live, "D1")["number"])
    waiver = {"charge": "line:1", "reason": "Goodwill"}
    assert "$400.00 is waived" in text_of(desk.send_form(form, **waiver, amount="400"))
    assert "to $1,042.69" in text_of(desk.send_form(form, **waiver, amount="1100"))
    assert "$1,042.69 is waived" in text_of(desk.send_form(form, **waiver))
    assert desk.send_form(form, charge="line:x", reason="Goodwill").status_code == 422
    assert live.admin.get("/entries?kind=waiver").json()["total"] == 2


def test_credit_and_the_checking_of_the_books_show_their_findings(live, desk):
    live.admin.put("/suppliers/Acme/credit", json={"credit_limit": "100"})
    assert "Over limit" in desk.read("/accounts/credit?wait=true")
    for kind in ("verify", "late_charges", "export"):
        asked = desk.send_form(f"/tasks?kind={kind}")
    live.work()
    told = desk.read("/tasks")
    assert "1 run, 8 documents and 0 entries: all agree." in told
    assert "0 late charges." in told
    assert desk.get(f"/tasks/files?{asked.url.query.decode()}").content.startswith(b"PK")


def test_a_debt_is_shown_then_shared_and_withdrawn(live, desk):
    debt = {"group": "W1", "first_month": "2026-01", "dated": "2026-02-15", "amount": "10"}
    assert "Share of $10.00 left unpaid" in text_of(desk.send_form("/accounts/debts/new", **debt))
    assert desk.send_form("/accounts/debts/new", **debt, do="confirm").status_code == 422
    assert live.facts("charges") == []
    shared = desk.send_form("/accounts/debts/new", **debt, do="confirm", reason="Default")
    assert "$10.00 $0.00 To be billed" in text_of(shared)
    assert live.settlement.get("/shared-debts").json()["items"][0]["shared"] == "10.00"
    assert "are withdrawn" in text_of(desk.send_form("/accounts/debts", **debt))
    assert live.facts("charges") == []


def test_a_likely_duplicate_is_asked_about_and_the_answer_holds_only_for_it(live, desk):
    desk.send_form(ACME, amount="5")
    asked = desk.send_form(ACME, amount="5")
    assert "may be a duplicate" in text_of(asked)
    answer = re.search(r'name="anyway" value="([^"]*)"', asked.text)[1]
    assert "has no credit" in text_of(desk.send_form(ACME, amount="-5", anyway=answer))
    assert "recorded as entry 2" in text_of(desk.send_form(ACME, amount="5", anyway=answer))
    pay = partial(live.settlement.post, "/accounts/supplier/Acme/payments")
    assert pay(json={"amount": "5", "strict": True}).json()["reason"] == "likely_duplicate"
    assert pay(json={"amount": "5"}).json()["warnings"][0]["reason"] == "likely_duplicate"


def test_from_opening_balances_and_the_banks_file_to_aging(desk):
    old = {"file": table("account,date,amount", "Birch,2025-09-30,70")}
    assert "entered: 1" in text_of(desk.send_form("/accounts/opening", old, form="file"))
    one = {"account": "Acme", "day": "2025-12-15", "amount": "500"}
    assert "Acme opens with $500.00" in text_of(desk.send_form("/accounts/opening", **one))
    bank = {"file": table(PAYMENTS, "Acme,2026-02-01,100,1", "Acne,2026-02-01,30,2")}
    assert "known as Acne" in text_of(desk.send_form("/accounts/payments", bank, form="file"))
    assert "$30.00 of payments waits" in desk.read("/accounts/aging")
    matched = desk.send_form("/accounts/payments/match?payment=2", account="Acme")
    assert "$30.00 is posted to Acme" in text_of(matched)
    desk.send_form("/accounts/entry?entry=4", form="return", reason="No funds", fee="25")
    assert "$9.00 charged" in text_of(desk.send_form(ACME, form="fee", amount="9", reason="Visit"))
    desk.send_form(ACME, form="write_off", amount="50", reason="Old")
    aging = desk.read("/accounts/aging")
    assert "The total equals the ledger's receivables" in aging
    assert ("$350.00" in aging, "waits" in aging) == (True, False)


def test_a_supplier_disputes_a_line_from_its_explanation_and_staff_answer(live, desk):
    acme, number = Visitor(live.app, CALLERS["acme"]), statement_of(live, "W1")["number"]
    form = link("/disputes/new", document=number, line=1)
    assert form in html.unescape(acme.get(f"/documents/{number}/explanation").text)
    assert "Dispute 1 is open." in text_of(acme.send_form(form, reason="Too much", amount="5"))
    thread = "/disputes/thread?dispute=1"
    assert acme.send_form(thread, form="waive", reason="Myself").status_code == 403
    assert "is sent" in text_of(desk.send_form(thread, reason="We are looking"))
    assert "The dispute is waived" in text_of(desk.send_form(thread, form="waive", reason="Agreed"))
    assert all(text in acme.read(thread) for text in ("We are looking", "Agreed", "Credited $5.00"))


def test_on_large_books_a_task_works_out_what_small_books_show_at_once(live, desk, monkeypatch):
    pages = ["/accounts/aging", "/accounts/ledger", "/accounts/late-charges"]
    pages += [
        link("/reports", report=name, first_month="2026-01") for name in ("volumes", "ledger")
    ]
    workbook = "/reports/file?report=volumes&first_month=2026-01"

    def tables(page):
        return re.findall(r"(?s)<table.*?</table>", desk.get(page).text)

    at_once, file = [tables(page) for page in pages], desk.get(workbook).content
    monkeypatch.setattr(prepared, "SMALL_BOOKS", 1)
    for page in pages:
        [start] = re.findall(r'action="(/reports/prepared[^"]*)"', desk.get(page).text)
        for _ in range(2):
            assert "Waiting its turn" in text_of(desk.send_form(html.unescape(start), back=page))
    assert live.work() == len(pages)
    assert [tables(page) for page in pages] == at_once
    assert "Out of date" not in desk.read(pages[0])
    assert "Report Aging on" in desk.read("/tasks")
    live.settlement.put("/customers/C-D1", json={"customer_class": "industrial"})
    assert desk.get(workbook).content == file
    desk.send_form(ACME, amount="5")
    assert "Out of date" in desk.read(pages[0])
