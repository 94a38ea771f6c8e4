import pytest

from api.portal import link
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
    *_, debits, credits = (ledger := desk.read("/accounts/ledger")).split()
    assert "cash $1,000.25" in ledger
    assert debits == credits != "$0.00"
    file = desk.get("/accounts/ledger/file?first_day=2026-02-01&last_day=2026-02-28")
    assert "payment,supplier,Acme,cash,1000.25,0.00" in file.text
    assert desk.get("/accounts/ledger?first_day=2026-03-01").status_code == 422

    desk.send_form("/accounts/entry?entry=1", reason="It bounced")
    assert owed(live) == before
    assert "Payment 1 Reversed" in desk.read("/accounts/entries?search=chk")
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
