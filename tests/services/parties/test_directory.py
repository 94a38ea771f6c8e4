"""Account numbers, addresses and sites, by API and by file."""

import pytest

from balancing.services.parties.account_numbers import parties_numbered
from balancing.services.parties.addresses import address_lines
from balancing.services.settlement.issuing import months_to_revisit
from tests.support.january import issue_january

HEADER = "customer,name,account_number,mailing_address,billing_email\n"


def load(live, text):
    return live.settlement.post("/directory", files={"files": ("parties.csv", text)})


def numbered(live, *numbers):
    with live.db.read() as session:
        return parties_numbered(session, numbers)


def test_a_number_finds_its_party_however_it_is_written(live_both):
    live_both.settlement.put("/customers/C-D1", json={"account_number": "41-0007-a"})
    assert numbered(live_both, "410007A", "41 0007 a", "410007") == dict.fromkeys(
        ("410007A", "41 0007 a"), ("customer", "C-D1")
    )
    found = live_both.settlement.get("/customers", params={"search": "410007a"}).json()["items"]
    assert [one["customer"] for one in found] == ["C-D1"]


@pytest.mark.parametrize(
    ("number", "cause"),
    [("4100", "belongs to supplier Acme"), ("C-D2", "is the id of customer C-D2"), ("4#", "up to")],
)
def test_a_number_that_could_mislead_a_payment_is_refused(live, number, cause):
    live.admin.put("/suppliers/Acme", json={"account_number": "41-00"})
    assert cause in live.settlement.put("/customers/C-D1", json={"account_number": number}).text
    assert live.settlement.get("/customers/C-D1").json()["account_number"] is None


def test_a_request_that_leaves_the_billing_fields_out_keeps_them(live):
    given = {"account_number": "7", "mailing_address": "1 Elm St\nAvon, IN 46123", "paper": True}
    live.settlement.put("/customers/C-D1", json=given)
    assert (
        given.items() <= live.settlement.put("/customers/C-D1", json={"name": "Elm"}).json().items()
    )
    cleared = live.settlement.put("/customers/C-D1", json={"account_number": None}).json()
    assert (cleared["account_number"], numbered(live, "7")) == (None, {})


def test_a_customer_does_not_see_a_suppliers_account(live):
    live.admin.put("/suppliers/Acme", json={"approved": True, "account_number": "88"})
    assert live.customer.get("/suppliers").json()["items"][0]["account_number"] is None
    assert live.customer.get("/suppliers", params={"search": "88"}).json()["items"] == []


def test_a_file_is_taken_once_and_can_swap_two_numbers(live_both):
    text = HEADER + 'C-D1,Elm,001,"1 Elm St, Avon, IN 46123",ap@elm.example\nC-D2,Oak,002,,\n'
    counts = [load(live_both, text).json()["counts"][0] for _ in range(2)]
    assert [(c["new"], c["changed"], c["known"]) for c in counts] == [(2, 0, 0), (0, 0, 2)]
    assert load(live_both, HEADER + "C-D1,,002,,pay@elm.example\nC-D2,,001,,\n").is_success
    elm = live_both.settlement.get("/customers/C-D1").json()
    assert (elm["name"], elm["account_number"]) == ("Elm", "002")
    assert elm["mailing_address"] == "1 Elm St\nAvon, IN 46123"
    contacts = live_both.customer.get("/contacts").json()["items"]
    assert [contact["email"] for contact in contacts] == ["pay@elm.example"]


@pytest.mark.parametrize(
    ("row", "column", "cause"),
    [
        ("C-D2,Oak,0-01,,", "account_number", "belongs to customer C-D1"),
        ("C-D1,Ash,001,,", "name", "differs from row 2"),
        ("C-D2,Oak,,a;b;c;d;e,", "mailing_address", "envelope's window"),
        ("C-D2,Oak,,,nobody", "billing_email", "not an e-mail address"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_stored(live, row, column, cause):
    (fault,) = load(live, f"{HEADER}C-D1,Elm,001,,\n{row}\n").json()["errors"]
    assert (fault["row"], fault["column"], cause in fault["detail"]) == (3, column, True)
    assert live.settlement.get("/customers/C-D1").json()["name"] is None


def test_an_address_on_one_line_is_broken_before_its_city():
    assert address_lines("9 Mill Rd, Suite 4, New Castle, IN 47362-1100") == [
        "9 Mill Rd, Suite 4",
        "New Castle, IN 47362-1100",
    ]


def import_meters(live, text):
    task = live.finish(live.settlement.post("/imports", files={"files": ("meters.csv", text)}))
    assert task["state"] == "done", task["failure"]
    return task["result"]


def test_names_and_addresses_in_meters_csv_change_no_fact_and_no_issued_month(live_both):
    live = live_both
    issue_january(live)
    before = live.facts("meters")
    result = import_meters(
        live,
        "meter,customer,rate,effective,Site Name,Address,City,State,ZIP,"
        "customer_name,account_number\n"
        "D1,C-D1,D50,,Old mill,1 Elm St,Avon,MA,2322,Elm Mill,41\n"
        "D1,C-D1,D50,2026-01-15,New mill,,,,,Elm Mill,41\n",
    )
    live.settlement.put("/meters/D2/site", json={"site_name": "Kiln"})
    assert (result["warnings"], live.facts("meters")) == ([], before)
    assert months_to_revisit(live.db, live.ctx.book) == {}
    site = {"meter": "D1", "site_name": "New mill", "service_address": "1 Elm St, Avon, MA 02322"}
    assert live.customer.get("/meters/D1/site").json() == site
    assert numbered(live, "41") == {"41": ("customer", "C-D1")}


def test_a_doubtful_detail_in_meters_csv_is_left_out_and_the_meters_are_taken(live):
    text = "meter,customer,rate,account_number,paper\nX1,Mill,D50,1,maybe\nX2,Mill,D50,2,\n"
    warnings = " ".join(each["reason"] for each in import_meters(live, text)["warnings"])
    assert "row 3, column account_number: differs from row 2" in warnings
    assert "row 2, column paper" in warnings
    assert (len(live.facts("meters", customer="Mill")), numbered(live, "1", "2")) == (2, {})


def test_an_account_number_that_stands_for_the_customer_is_still_read_so(live):
    import_meters(live, "meter,Account Number,rate\nX1,77,D50\n")
    assert (live.facts("meters", meter="X1")[0]["customer"], numbered(live, "77")) == ("77", {})


def test_a_file_of_customers_may_use_everyday_headings(live):
    load(
        live,
        "Customer,Customer Name,Account No,Address,City,State,Zip,Email\n"
        "C-D1,Elm,5,1 Elm St,Avon,IN,46123,a@b.example\n",
    )
    elm = live.customer.get("/customers/C-D1").json()
    assert (elm["name"], elm["account_number"], elm["mailing_address"]) == (
        "Elm",
        "5",
        "1 Elm St\nAvon, IN 46123",
    )
    assert live.customer.get("/contacts").json()["items"][0]["billing"]
