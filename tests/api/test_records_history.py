"""Nobody sees another's days of a meter or a group."""

from datetime import date

import pytest

from balancing.services.core.access import Caller
from tests.support.january import record_january
from tests.support.nominating import nominate

JANUARY = "first_day=2026-01-01&last_day=2026-01-31"
TENANT = Caller("baker", "customer", customer="Baker")


def days(response):
    body = response.json()
    return [int(row["gas_day"][-2:]) for row in (body if isinstance(body, list) else body["items"])]


@pytest.fixture
def moved(live):
    record_january(live)
    body = {"last_day": "2026-01-10", "next_customer": "Baker", "first_day": "2026-01-13"}
    response = live.settlement.post("/meters/D1/move-out", json=body | {"end_enrollment": False})
    assert response.status_code == 200, response.text
    return live


def test_each_customer_sees_its_own_days_of_a_meter(moved):
    old, new = moved.customer, moved.client(TENANT)

    assert days(old.get(f"/meters/D1/usage?{JANUARY}")) == list(range(1, 11))
    assert days(new.get(f"/meters/D1/usage?{JANUARY}")) == list(range(13, 32))
    for path in ("/meters", "/meters/D1", "/enrollments"):
        assert "Baker" not in old.get(path).text and "C-D1" not in new.get(path).text
        assert "D1" in old.get(path).text and "Baker" in new.get(path).text
    assert old.get("/meters/D1").json()["last_day"] == "2026-01-10"
    assert new.get("/enrollments").json()["items"][0]["first_day"] == "2026-01-13"
    assert moved.admin.get("/meters").json()["total"] == 5
    assert moved.admin.get("/enrollments?search=baker").json()["total"] == 1
    history = moved.admin.get("/meters/D1/history").json()
    assert [row["effective"] for row in history] == [None, "2026-01-11"]


def test_a_customer_who_has_left_is_not_told_of_orders_and_cannot_act(moved):
    terms = {"kind": "curtailment", "limit_therms": "10", "per": "hour", "reason": "Cold"}
    order = moved.control.post("/orders", json=terms | {"meter": "D1"}).json()["order"]

    assert moved.notices("Baker", "order") and not moved.notices("C-D1", "order")
    assert moved.customer.get(f"/orders/{order}").status_code == 404
    used = moved.client(TENANT).get(f"/orders/{order}/meters").json()["items"]
    assert [row["customer"] for row in used] == ["Baker"]
    assert "not_your_day" in moved.customer.post("/moves", json={"meter": "D1", "group": None}).text


def test_a_move_out_ends_the_enrollment_and_tells_the_supplier_of_nobody(live):
    body = {"last_day": "2026-01-10", "next_customer": "Baker"}

    live.settlement.post("/meters/D1/move-out", json=body)

    assert live.facts("enrollments", meter="D1")[0]["last_day"] == date(2026, 1, 10)
    (told,) = live.notices("Acme", "enrollment")
    seen = told + live.acme.get("/meters").text + live.acme.get("/enrollments").text
    assert "C-D1" in seen and "Baker" not in seen


def test_a_move_out_names_an_enrollment_that_would_start_after_it(live):
    live.record(enrollments=[{"meter": "S3", "group": "N1", "first_day": date(2026, 3, 1)}])

    saved = live.settlement.post("/meters/S3/move-out", json={"last_day": "2026-01-10"}).json()

    assert [warning["code"] for warning in saved["warnings"]] == ["enrollment_stands"]


def test_each_supplier_sees_its_own_days_of_a_group(live):
    record_january(live)
    nominate(live.acme, "90", "2026-01-16")
    sold = {"supplier": "Birch", "tariff": "westfield", "effective": "2026-01-21"}
    assert (
        "inside a month" in live.admin.put("/groups/W1", json=sold).json()["warnings"][0]["reason"]
    )

    for path in ("/groups/W1/positions?month=2026-01", f"/meters/D1/usage?{JANUARY}"):
        assert days(live.acme.get(path)) == list(range(1, 21))
        assert days(live.birch.get(path)) == list(range(21, 32))
    earlier = "/groups/W1/statement?month=2026-01&as_of=2026-01-10"
    assert (
        live.acme.get(earlier).json()["amount"] and live.birch.get(earlier).json()["amount"] is None
    )
    listed = "/nominations?group=W1"
    assert (days(live.acme.get(listed)), days(live.birch.get(listed))) == ([16], [])
    assert nominate(live.acme, "90", "2026-01-22").status_code == 404
    assert nominate(live.birch, "90", "2026-01-22").is_success
    assert live.admin.get("/groups").json()["total"] == 4
