"""In a browser, from an empty database to money in the bank."""

import os
from decimal import Decimal
from pathlib import Path

from playwright.sync_api import expect

from balancing.services.core.access import Caller
from balancing.services.core.downloads import PDF, File
from balancing.services.identity.first_admin import new_code
from balancing.services.settlement.verification import verify
from balancing.units import dollars, scaled
from jobs.timetable import all_jobs, run_due
from tests.support.documents import pdf_text
from tests.support.live import Clock, Live
from tests.support.portal import serious_findings

EXAMPLE = Path(__file__).parents[2] / "docs" / "example"
SCHOOL, MAILBOX = "Example School District", "ap@school.example"


def upload(name, text):
    return {"name": name, "mimeType": "text/csv", "buffer": text.encode()}


def fill(page, **by_label):
    for label, text in by_label.items():
        page.get_by_label(label.replace("_", " "), exact=True).fill(text)


def press(page, button):
    with page.expect_navigation():
        page.get_by_role("button", name=button, exact=True).click()


def follow(page, link):
    page.goto("/setup")
    page.get_by_role("main").get_by_role("link", name=link).click()


def finish(live, page, outcome):
    """Do the task that the page waits for; it then shows the outcome by itself."""
    live.work()
    page.get_by_text(outcome).first.wait_for()
    page.get_by_role("progressbar").first.wait_for(state="detached")
    page.wait_for_load_state()


def set_up(live, page, mail_server):
    page.goto(f"/first-admin?code={new_code(live.ctx)}")
    fill(page, Name="pat", Password="correct horse battery", Password_again="correct horse battery")
    press(page, "Make the admin")
    expect(page.get_by_text("0 of 7 steps are done")).to_be_visible()
    assert serious_findings(page) == []

    follow(page, "Name, address and remittance")
    fill(page, Name="Prairie Gas", Address="1 Main St\nAvon, IN 46123", Remittance_details="Box 41")
    press(page, "Save")

    follow(page, "Mail server")
    fill(page, SMTP_server="127.0.0.1", Port=str(mail_server.port), From_address="b@gas.example")
    page.get_by_label("Security").select_option("none")
    press(page, "Save")
    fill(page, Send_it_to="pat@gas.example")
    press(page, "Send a test message")

    follow(page, "Import groups")
    page.get_by_label("Files", exact=True).set_input_files(sorted(EXAMPLE.glob("*.csv")))
    press(page, "Upload")
    finish(live, page, "meters.csv")

    follow(page, "Load names and addresses")
    parties = "customer,account_number,mailing_address,billing_email\n"
    parties += f"{SCHOOL},41-07,4 Oak St,{MAILBOX}\n"
    page.get_by_label("CSV or Excel files").set_input_files(upload("customers.csv", parties))
    press(page, "Load")

    follow(page, "Opening account balances")
    fill(page, Account="41-07", As_of="2025-12-19", **{"Amount ($)": "100"})
    press(page, "Enter the balance")

    follow(page, "Set the go-live day")
    fill(page, Gas_day="2026-01-01")
    press(page, "Save")
    page.goto("/setup")
    expect(page.get_by_text("3 of 7 steps are done")).to_be_visible()
    expect(page.get_by_text("opening balances for 1 account")).to_be_visible()


def close_january(live, page):
    page.goto("/close")
    press(page, "Draft the month")
    finish(live, page, "Up to date")
    for item in page.get_by_role("checkbox", name="Acknowledge:").all():
        item.check()
    if page.get_by_role("checkbox", name="Acknowledge:").count():
        press(page, "Acknowledge the ticked items")
    press(page, "Issue the month")
    finish(live, page, "No input has changed since it was issued.")


def test_from_an_empty_database_to_an_aging_report_that_equals_the_ledger(
    sqlite_database, serve, mail_server, monkeypatch
):
    for name in [
        name for name in os.environ if name.startswith(("CITYGATE_SMTP", "CITYGATE_MAIL"))
    ]:
        monkeypatch.delenv(name)  # the portal is to name the server
    mail_server.start()
    live = Live(sqlite_database, Clock("2025-12-20 10:00"))
    site = serve(live.app)
    page = site.page()
    set_up(live, page, mail_server)

    live.clock.set("2026-02-10 10:00")
    page.goto("/sign-in")
    fill(page, Name="pat", Password="correct horse battery")
    press(page, "Sign in")
    close_january(live, page)
    run_due(live.ctx, {name: all_jobs()[name] for name in ("mailings", "invoice_mail")})

    assert mail_server.to() == [MAILBOX, "pat@gas.example"]
    (pdf,) = mail_server.messages[-1].iter_attachments()
    invoices = live.settlement.get("/invoices").json()["items"]
    (invoice,) = (one for one in invoices if one["account"] == SCHOOL)
    text = pdf_text(File("", PDF, pdf.get_content()))
    due = dollars(scaled(invoice["amount"], 2) + 100_00)
    for words in (
        "Prairie Gas",
        "4 Oak St",
        "Previous balance $100.00",
        f"Total due {due}",
        "Box 41",
    ):
        assert words in text
    page.get_by_role("link", name="See what was sent").click()
    expect(page.get_by_role("row", name=MAILBOX)).to_contain_text("Sent")

    page.goto("/accounts/payments")
    paid = upload("bank.csv", "account,date,amount,reference\n4107,2026-02-10,250.00,CK 88\n")
    page.get_by_label("Payment file").set_input_files(paid)
    press(page, "Post the payments")

    school = site.page(Caller("lee", "customer", customer=SCHOOL))
    school.goto("/")
    expect(school.get_by_role("main")).to_contain_text(
        dollars(scaled(invoice["amount"], 2) - 150_00)
    )
    bill = live.settlement.get("/documents", params={"party": "0201"}).json()["items"][0]
    school.goto(f"/documents/{bill['number']}/explanation?line=1")
    school.get_by_role("link", name="Dispute this line").click()
    fill(school, What_is_wrong_with_it="The meter is a smaller size.")
    press(school, "Open the dispute")

    page.goto("/disputes")
    page.get_by_role("link", name="Dispute 1").click()
    page.get_by_text("End it with a waiver").click()
    waiver = page.locator("details[open]")
    waiver.get_by_label("Amount ($)").fill("29")
    waiver.locator("textarea").fill("Agreed.")
    with page.expect_navigation():
        waiver.get_by_role("button").click()

    owed = sum(Decimal(one["amount"]) for one in invoices) + 100 - 250 - 29
    page.goto("/accounts/aging")
    agrees = f"The total equals the ledger's receivables, {dollars(scaled(owed, 2))}."
    expect(page.get_by_text(agrees)).to_be_visible()
    assert verify(live.db).faults == []
