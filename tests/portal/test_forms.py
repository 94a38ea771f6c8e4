import re
from datetime import date

import pytest

from tests.support.busy import record_winter
from tests.support.live import CALLERS
from tests.support.portal import Visitor, text_of


@pytest.fixture
def admin(live):
    return Visitor(live.app, CALLERS["admin"])


@pytest.fixture
def acme(live):
    return Visitor(live.app, CALLERS["acme"])


def test_an_estimate_is_filed_with_the_days_that_differ(live, acme):
    address, day = "/estimates?group=W1&month=2026-02", "2026-02-03"
    refused = acme.send_form(address, daily_dth="900", **{day: "lots"})
    assert (refused.status_code, 'value="lots"' in refused.text) == (422, True)
    acme.send_form(address, daily_dth="900", **{day: "1,100"})
    (filed,) = live.control.get("/groups/W1/estimates").json()["items"]
    assert (filed["daily_dth"], filed["days"]) == ("900", {day: "1100"})


def test_one_supplier_offers_a_trade_and_the_other_confirms_it(live, acme):
    record_winter(live, date(2026, 1, 31))
    live.clock.set("2026-02-10 10:00")
    offer = {"form": "offer", "month": "2026-01", "group": "W1", "other": "W2", "dth": "100"}
    assert "toward zero" in text_of(acme.send_form("/trades", side="sell", **offer))
    birch = Visitor(live.app, CALLERS["birch"])
    birch.send_form(
        "/trades/board", month="2026-01", group="W2", side="sell", dth="100", note="1,000"
    )
    page = acme.get("/trades?wait=true&answer=W2")
    assert re.search(r"W1 .* Dth short Open .* W2 Birch sell 100 1,000", text_of(page))
    assert re.search(r'(?s)"W1" selected.*"buy" selected.*value="100".*value="W2"', page.text)
    acme.send_form("/trades", side="buy", **offer)
    assert "W1 offers to buy 100 Dth" in birch.read("/today")
    birch.send_form("/trades/answer", trade=1, answer="confirm")
    assert [(row["seller"], row["buyer"]) for row in live.facts("trades")] == [("W2", "W1")]


def test_a_customer_sees_a_curtailment_first_and_acknowledges_it(live):
    order = {"kind": "curtailment", "meter": "D1", "limit_therms": "250", "per": "hour"}
    name = live.control.post("/orders", json=order).json()["order"]
    customer = Visitor(live.app, CALLERS["customer"])
    assert "Effective in 0:30:00 Meter D1 may use at most 250 therms per hour." in customer.read(
        "/"
    )
    after = customer.send_form("/notices/orders/acknowledge", order=name, back="/meters")
    assert (after.url.path, "Acknowledged" in text_of(after)) == ("/meters", True)


def test_today_warns_of_a_failure_day(live, acme):
    record_winter(live, date(2026, 1, 12))
    live.clock.set("2026-01-14 10:00")
    assert "W1: Tue Jan 13 is failure day 1." in acme.read("/today")


def test_a_move_is_checked_before_it_is_made_and_staff_can_override_it(live, acme, admin):
    asked = {"meter": "S3", "customer": "C-S3", "group": "N1", "first_day": "2026-03-01"}
    checked = text_of(acme.send_form("/enrollments/move", **asked))
    assert "Not met" in checked
    assert "Confirm" not in checked
    assert acme.send_form("/enrollments/move", do="confirm", **asked).status_code == 422
    assert live.facts("enrollments", meter="S3") == []
    admin.send_form("/enrollments/move", do="confirm", override_reason="Agreed", **asked)
    assert "S3 C-S3 N1 225 Mar 1, 2026 – To come" in acme.read("/enrollments")
    admin.send_form("/enrollments/moves/cancel", move=1)
    assert live.facts("enrollments", meter="S3") == []


def test_a_customer_can_check_a_return_to_company_supply(live):
    customer = Visitor(live.app, CALLERS["customer"])
    target = re.search(r'<option value="([^"]*)"', customer.get("/enrollments/move").text)[1]
    checked = customer.send_form("/enrollments/move", meter="D1", group=target)
    assert "Meter D1 to company supply" in text_of(checked)


def test_adding_a_record_never_overwrites_one_and_an_id_may_hold_a_slash(live, admin):
    meter = {"form": "meter", "customer": "Mill & Co", "rate": "D50"}
    assert "on record already" in text_of(admin.send_form("/meters", id="D1", **meter))
    assert "Meter 00/7 Mill & Co" in text_of(admin.send_form("/meters", id="00/7", **meter))
    admin.send_form("/meters?meter=00%2F7", amr="true", **meter)
    assert [row["amr"] for row in live.facts("meters", customer="Mill & Co")] == [True]


@pytest.mark.parametrize(
    ("address", "fields", "page", "shown"),
    [
        ("/groups", {"id": "W9", "supplier": "Elm", "tariff": "westfield"}, "/groups", "W9 Elm"),
        ("/suppliers", {"id": "Elm", "approved": "true"}, "/suppliers", "Elm – – Approved"),
        ("/customers?edit=C-D1", {"delinquent": "true"}, "/customers", "C-D1 Delinquent"),
        (
            "/suppliers/credit?supplier=Acme",
            {"credit_limit": "5,000"},
            "/suppliers/record?supplier=Acme&wait=true",
            "Headroom$5,000.00",
        ),
        (
            "/meters/read-cycles",
            {"read_cycle": "7", "days": "2026-02-02\r\n2026-03-03", "meters": "S1\r\nS2"},
            "/meters/read-cycles",
            "7 Feb 2, Mar 3",
        ),
        (
            "/contacts",
            {"holder": "supplier", "party": "Acme", "name": "Desk", "phone": "317-555-0142"},
            "/contacts",
            "Desk Acme supplier 1 – 317-555-0142",
        ),
        ("/users", {"name": "kim", "role": "control"}, "/audit?search=kim", "admin user.add kim"),
    ],
)
def test_an_admin_keeps_the_records(admin, address, fields, page, shown):
    saved = admin.send_form(address, **fields)
    assert saved.status_code == 200, text_of(saved)
    assert shown in admin.read(page)


def test_a_token_is_shown_once_and_works_until_it_is_revoked(live, acme):
    made = acme.send_form("/tokens?user=acme", label="Robot", days="30")
    token = re.search(r'class="secret">([^<]*)', made.text)[1]
    robot = {"Authorization": f"Bearer {token}"}
    assert token not in acme.get("/tokens").text
    assert live.client().get("/me", headers=robot).json()["name"] == "acme"
    acme.send_form("/tokens/revoke?user=acme")
    assert live.client().get("/me", headers=robot).status_code == 401


def test_a_long_list_pages_and_keeps_its_search(live, admin):
    live.record(meters=[{"meter": f"X{n:03}", "customer": "C", "rate": "D50"} for n in range(120)])
    second = admin.get("/meters?search=x&rate=&page=2")
    assert "51–100 of 120" in text_of(second)
    assert 'href="/meters?search=x&amp;page=3"' in second.text
    assert "Nothing matches “%”." in admin.read("/meters?search=%25")


@pytest.mark.parametrize(
    "address", ["/nominations?group=W2", "/position?group=W2", "/meters/usage?meter=D2"]
)
def test_what_is_another_suppliers_is_not_found(acme, address):
    assert acme.get(address).status_code == 404
