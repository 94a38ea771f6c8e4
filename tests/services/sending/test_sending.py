"""From an issued month to a mailbox and a print file."""

import io
import zipfile
from datetime import date
from pathlib import Path

import pytest

from balancing.notify.mail import Mailer
from balancing.services.admin.sending_switch import sending_is_on
from balancing.services.core.downloads import PDF, File
from balancing.services.notices import outbox, posting
from balancing.services.sending import emailing, mailings, print_files
from balancing.store.backup import restore
from balancing.store.database import open_database
from jobs.mailings import prepare
from tests.support.documents import pdf_pages, pdf_text
from tests.support.january import issue_january, record_january
from tests.support.live import Live

AP, BOOKS = "ap@d1.example", "books@acme.example"
MONTH = "/months/2026-01/sending"


def add_addresses(live):
    """C-D1 and Acme get e-mail, C-D1 wants paper too, C-D2 has only paper, and the rest nothing."""
    customers = (
        "customer,name,mailing_address,billing_email,paper\n"
        f"C-D1,Elm Mill,1 Elm St;Avon IN 46123,{AP},yes\nC-D2,Oak Works,2 Oak St;Avon IN 46123,,\n"
    )
    files = [
        ("files", ("c.csv", customers)),
        ("files", ("s.csv", f"supplier,billing_email\nAcme,{BOOKS}\n")),
    ]
    assert live.settlement.post("/directory", files=files).is_success


@pytest.fixture
def addressed(live):
    add_addresses(live)
    return live


def run_jobs(live):
    prepare(live.ctx)
    emailing.email_invoices(live.ctx)


def statuses(live, channel="email"):
    found = live.settlement.get("/dispatches").json()["items"]
    return {one["account"]: one["status"] for one in found if one["channel"] == channel}


def invoice_of(live, account):
    return live.settlement.get("/invoices", params={"account": account}).json()["items"][0]


def attached(mail_server, to):
    (message,) = (each for each in mail_server.messages if each["To"] == to)
    (part,) = message.iter_attachments()
    return File(part.get_filename(), PDF, part.get_content())


def test_issuing_posts_a_notice_mails_billing_contacts_and_makes_one_print_file(
    live_both, mail_server, monkeypatch
):
    live = live_both
    monkeypatch.setattr(mailings, "STEP", 3)
    add_addresses(live)
    live.admin.post(
        "/contacts",
        json={"holder": "supplier", "party": "Acme", "name": "Desk", "email": "desk@acme.example"},
    )
    mail_server.start()
    issue_january(live)
    assert live.settlement.get(MONTH).json()["queued"] == 6
    for _ in range(2):
        run_jobs(live)
        outbox.send_mail(live.ctx)
        live.work()
    assert mail_server.to() == [AP, BOOKS]
    invoice = invoice_of(live, "Acme")
    pdf = attached(mail_server, BOOKS)
    assert pdf.name == f"{invoice['number']}.pdf"
    assert (pdf_text(pdf).count("Total due"), pdf_text(pdf).count("Do not pay")) == (1, 2)
    (notice,) = live.notices("Acme", "invoice")
    assert f"The total due is ${float(invoice['total_due']):,.2f}" in notice
    state = live.settlement.get(MONTH).json()
    assert state["dispatches"] == {
        "sent": 2,
        "printed": 2,
        "under_way": 0,
        "unsure": 0,
        "undelivered": 3,
    }
    (made,) = state["print_files"]
    archive = zipfile.ZipFile(
        io.BytesIO(live.settlement.get(f"/tasks/{made['task']}/files").content)
    )
    pages = pdf_pages(File("", PDF, archive.read("invoices-2026-01.pdf")))
    firsts = [page for page in pages if "Page 1 of" in page]
    assert ["Elm Mill 1 Elm St" in firsts[0], "Oak Works 2 Oak St" in firsts[1], len(firsts)] == [
        True,
        True,
        2,
    ]


@pytest.mark.parametrize("why", ["before the go-live day", "sending was off"])
def test_what_issuing_must_not_send_goes_only_when_staff_ask(addressed, mail_server, why):
    live = addressed
    mail_server.start()
    if "off" in why:
        live.admin.put("/setup/sending", json={"sending": False})
    else:
        live.record(go_live=[{"go_live_day": date(2026, 2, 1)}])
    issue_january(live)
    live.admin.put("/setup/sending", json={"sending": True})
    live.record(go_live=[{"go_live_day": date(2026, 1, 1)}])
    run_jobs(live)
    assert (mail_server.to(), live.notices("Acme", "invoice")) == ([], [])
    assert why in live.settlement.get(MONTH).json()["not_sent_because"]
    live.settlement.post(f"/invoices/{invoice_of(live, 'Acme')['number']}/send")
    assert [live.settlement.post(MONTH).is_success for _ in range(2)] == [True, False]
    run_jobs(live)
    assert mail_server.to() == [AP, BOOKS]


def test_books_that_the_first_release_made_start_with_sending_off(tmp_path, clock, sqlite_database):
    release = Path(__file__).parents[2] / "releases" / "0.1.0"
    assert Live(sqlite_database, clock).admin.get("/setup").json()["sending"]
    with open_database(f"sqlite:///{tmp_path}/old.db") as old:
        restore(old, release / "backup.zip")
        with old.read() as session:
            assert not sending_is_on(session)


def test_turning_sending_off_pauses_what_was_queued(addressed, mail_server):
    mail_server.start()
    issue_january(addressed)
    mailings.address_mailings(addressed.ctx)
    addressed.admin.put("/setup/sending", json={"sending": False})
    run_jobs(addressed)
    assert (mail_server.to(), addressed.work()) == ([], 0)


def test_after_a_crash_nothing_is_sent_twice_unless_staff_ask(addressed, mail_server, monkeypatch):
    live, send = addressed, Mailer.send
    mail_server.start()
    issue_january(live)

    def dies(*arguments):
        send(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(Mailer, "send", dies)
        run_jobs(live)
    live.settlement.post(f"{MONTH}/undelivered")
    run_jobs(live)
    assert (mail_server.to(), statuses(live)) == ([AP, BOOKS], {"Acme": "unsure", "C-D1": "sent"})
    live.settlement.post(f"/invoices/{invoice_of(live, 'Acme')['number']}/send")
    run_jobs(live)
    assert (mail_server.to(), statuses(live)["Acme"]) == ([AP, BOOKS, BOOKS], "sent")


def test_an_orders_notice_passes_the_invoices_and_keeps_half_the_limit(
    addressed, mail_server, monkeypatch
):
    live = addressed
    monkeypatch.setenv("CITYGATE_SMTP_PER_MINUTE", "2")
    mail_server.start()
    live.admin.post(
        "/contacts",
        json={"holder": "supplier", "party": "Acme", "name": "Desk", "email": "desk@acme.example"},
    )
    issue_january(live)
    run_jobs(live)
    assert mail_server.to() == [BOOKS]
    with live.db.write() as session:
        order = posting.NewNotice(
            posting.supplier("Acme"), "k", "order", "OFO", "Now", priority=posting.Priority.ORDER
        )
        posting.post(session, [order], live.clock())
    outbox.send_mail(live.ctx)
    assert mail_server.to() == [BOOKS, "desk@acme.example"]  # a billing-only contact is not told
    live.clock.advance(minutes=2)
    with live.db.write() as session:
        posting.tell(
            session,
            posting.supplier("Acme"),
            live.clock(),
            key="2",
            topic="t",
            subject="s",
            body="b",
        )
    run_jobs(live)
    assert statuses(live)["C-D1"] == "waiting"


def test_an_outage_costs_no_attempt_and_a_bad_address_is_mended(addressed, mail_server):
    live = addressed
    issue_january(live)
    run_jobs(live)
    assert set(statuses(live).values()) == {"waiting"}
    mail_server.answers = {AP: "550 5.1.1 No such user", BOOKS: "452 4.2.2 Mailbox full"}
    mail_server.start()
    run_jobs(live)
    assert statuses(live) == {"Acme": "retrying", "C-D1": "failed"}
    for holder, party in (("customer", "C-D1"), ("supplier", "Acme")):
        text = f"{holder},billing_email\n{party},new@{holder}.example\n"
        live.settlement.post("/directory", files={"files": ("a.csv", text)})
    assert live.settlement.post(f"{MONTH}/undelivered").json() == {"count": 1}
    live.clock.advance(minutes=1)
    run_jobs(live)
    assert mail_server.to() == ["new@customer.example", "new@supplier.example"]


def test_a_print_file_that_fails_is_shown_and_not_tried_for_ever(addressed, monkeypatch, tmp_path):
    issue_january(addressed)
    monkeypatch.setattr(print_files, "MOST_IN_A_FILE", 1)
    monkeypatch.setenv("CITYGATE_FONTS", str(tmp_path / "none"))
    done = [(prepare(addressed.ctx), addressed.work())[1] for _ in range(3)]
    assert (done, statuses(addressed, "paper")["C-D2"]) == ([1, 1, 0], "failed")


def test_suppliers_can_be_sent_their_own_drafts_until_the_month_is_issued(addressed, mail_server):
    live = addressed
    mail_server.start()
    record_january(live)
    assert "is not over" in live.settlement.post(f"{MONTH}/drafts").text
    live.clock.set("2026-02-02 08:00")
    assert live.settlement.post(f"{MONTH}/drafts").json() == {"count": 2}
    run_jobs(live)
    text = pdf_text(attached(mail_server, BOOKS))
    assert ["W1" in text, "N1" in text, "DRAFT" in text, "W2" in text] == [True, True, True, False]
    assert "The last day for trading is Feb" in mail_server.messages[0].get_body().get_content()
    assert statuses(live) == {"Acme": "sent", "Birch": "no_address"}
    live.finish(live.settlement.post("/months/2026-01/issue"))
    assert "is issued" in live.settlement.post(f"{MONTH}/drafts").text
