from datetime import date

import pytest
from playwright.sync_api import expect

from balancing.gasday import days
from balancing.services.enrollment.default_watch import watch
from balancing.services.positions.expected_use import ask_for_expected_use
from tests.support.live import CALLERS, central
from tests.support.ordering import give_loads
from tests.support.portal import Visitor, serious_findings, text_of

DTH = 10_000
CURTAILMENT = {"kind": "curtailment", "tariff": "westfield", "limit_therms": "90", "per": "hour"}


@pytest.fixture
def control(live):
    live.token(CALLERS["control"])  # adds the user, for the tests that also call the API
    return Visitor(live.app, CALLERS["control"])


def flows(group, dth, last_day):
    every = days(date(2026, 1, 1), date(2026, 1, last_day))
    return [{"group": group, "gas_day": day, "point": "P", "dth": dth * DTH} for day in every]


def test_a_curtailment_is_declared_and_the_supplier_acknowledges_it(live, serve):
    site = serve(live.app)
    desk, supplier = site.page(CALLERS["control"]), site.page(CALLERS["acme"])

    desk.goto("/board")
    desk.get_by_role("link", name="Declare an order").click()
    desk.get_by_label(live.ctx.book.tariffs["westfield"].name).check()
    desk.get_by_label("Limit per meter").fill("90")
    desk.get_by_role("button", name="Preview").click()
    expect(desk.get_by_label("Preview", exact=True)).to_contain_text("Jan 14, 08:30 CST")
    assert serious_findings(desk) == []
    desk.get_by_role("button", name="Declare and notify").click()
    expect(desk.get_by_role("timer")).to_contain_text(":2")
    expect(desk.get_by_text("0 of 4")).to_be_visible()

    supplier.goto("/today")
    supplier.get_by_role("button", name="Acknowledge").click()

    expect(desk.get_by_text("1 of 4")).to_be_visible()
    expect(desk.get_by_role("group", name="Call list")).not_to_contain_text("Acme")
    assert serious_findings(desk) == []


def test_usage_against_a_current_order_renews_itself(live, serve):
    limit = {"kind": "curtailment", "meter": "D1", "limit_therms": "250", "per": "hour"}
    order = live.control.post("/orders", json=limit).json()["order"]
    live.clock.set("2026-01-14 12:00")
    desk = serve(live.app).page(CALLERS["control"])
    desk.clock.install()
    desk.goto(f"/orders/{order}")
    usage = desk.get_by_role("group", name="Usage against the limit")
    expect(usage).to_contain_text("Not read yet")

    hour = {"meter": "D1", "start": central("2026-01-14 10:00"), "minutes": 60, "therms": 313_000}
    live.record(intervals=[hour])
    desk.clock.fast_forward(61_000)

    expect(usage).to_contain_text("313")


def test_an_order_that_starts_too_soon_is_refused_and_keeps_what_was_typed(live, control):
    soon = CURTAILMENT | {"starts_at": "2026-01-14T08:10", "reason": "Low pressure"}

    answer = control.send_form("/orders/new", step="declare", **soon)

    assert answer.status_code == 422 and "08:30" in text_of(answer)
    assert 'value="Low pressure"' in answer.text
    assert live.control.get("/orders").json()["total"] == 0


def test_the_form_cuts_human_needs_only_when_its_box_is_ticked(live, control):
    give_loads(live)
    asked = {"kind": "curtailment", "limit_therms": "5", "per": "hour", "step": "declare"}
    asked |= {"meters": ["D1", "D2"], "more_meters": "S1, S3"}

    refused = control.send_form("/orders/new", **asked)
    assert "It cuts priority 1 (human needs) at 1 meter: D1." in text_of(refused)
    assert live.facts("orders") == []
    page = control.send_form("/orders/new", cut_human_needs="true", **asked)

    assert "This order cuts priority 1" in text_of(page)
    assert "For meters D1, D2, S1, S3: each meter may use at most 5" in control.read("/orders")
    assert control.get("/orders/CUR-00001.2").url.path == page.url.path == "/orders/CUR-00001"


def test_a_change_that_reaches_human_needs_says_so_and_in_the_portal_waits(live, control):
    give_loads(live)
    mild = {"kind": "curtailment", "meter": "D1", "limit_therms": "9000", "per": "day"}
    first, second = (live.control.post("/orders", json=mild).json() for _ in range(2))
    page, told = f"/orders/{first['order']}", "It cuts priority 1 (human needs) at 1 meter: D1."
    assert not first["cuts_human_needs"]

    assert told in text_of(control.send_form(page, form="change", limit_therms="5"))
    assert len(live.facts("orders")) == 2
    done = control.send_form(page, form="change", limit_therms="5", cut_human_needs="true")
    assert "This order cuts priority 1" in text_of(done)

    by_api = live.control.post(f"/orders/{second['order']}/change", json={"limit_therms": "5"})
    at_once = live.control.post("/orders", json=mild | {"limit_therms": "5"})
    for order in (by_api.json(), at_once.json()):
        assert order["cuts_human_needs"] and told in order["cautions"]


def test_a_plans_limit_that_is_refused_can_be_corrected_and_its_target_changed(live, control):
    give_loads(live)
    plan = {"gas_day": "2026-01-15", "shed_dth": "100", "meter": ["D1", "D2"], "step": "declare"}

    refused = control.send_form("/curtailment-plan", limit=["", "399"], **plan)
    assert "below its protected load of 400" in text_of(refused) and 'value="399"' in refused.text
    page = control.send_form("/curtailment-plan", limit=["", "2,000"], **plan).url.path
    change, declared = {"form": "plan", "shed_dth": "50", "meter": "D2"}, live.facts("orders")
    preview = text_of(control.send_form(page, step="preview", **change))
    assert "2,000 No limit" in preview and live.facts("orders") == declared
    control.send_form(page, step="change", **change)

    assert (
        live.control.get(page).json()["summary"] == "Meter D1 may use at most 1,000 therms per day."
    )


def test_an_order_is_phoned_changed_extended_and_ended_from_its_page(live, control):
    page = control.send_form(
        "/orders/new", step="declare", ends_at="2026-01-14T12:00", **CURTAILMENT
    ).url.path
    first = live.control.get(f"{page}/recipients").json()["recipients"]["items"][0]

    called = control.send_form(
        f"{page}/calls", notice=first["notice"], answered="true", note="Night desk"
    )
    assert "3 not reached in any way" in text_of(called)

    control.send_form(page, form="extend", ends_at="2026-01-14T15:00")
    assert live.control.get(page).json()["ends_at"].startswith("2026-01-14T21:00")

    successor = control.send_form(page, form="change", limit_therms="50", per="hour").url.path
    assert live.control.get(successor).json()["limit_therms"] == "50"

    control.send_form(successor, form="end")
    assert live.control.get("/orders?current=true").json()["total"] == 0


def test_the_board_puts_groups_at_risk_first(live, control):
    month = {"first_day": date(2026, 1, 1), "last_day": date(2026, 1, 10), "unit": "dth"}
    live.record(
        nominations=flows("W1", 102, 15)
        + flows("W2", 80, 15)
        + flows("N1", 150, 15)
        + flows("N2", 100, 14),
        reads=[
            {"meter": meter, "quantity": 1000 * DTH, **month} for meter in ("D1", "D2", "S1", "S2")
        ],
    )
    assert {row["today"]["risk"] for row in live.control.get("/board").json()["items"]} == {
        "unknown"
    }

    live.clock.set("2026-01-14 10:00")
    ask_for_expected_use(live.ctx)
    assert live.work() == 1

    rows = live.control.get("/board").json()["items"]
    assert [(row["group"], row["tomorrow"]["risk"]) for row in rows] == [
        ("N2", "not_nominated"),
        ("W2", "short"),
        ("N1", "long"),
        ("W1", "even"),
    ]
    assert rows[1]["today"]["margin_dth"] == "-21.2"
    assert "Short 21%" in control.read("/board")

    cut = {"group": "W1", "gas_day": "2026-01-15", "point": "P", "dth": "60"}
    live.control.post("/confirmations", json={"rows": [cut]}).raise_for_status()

    (day,) = (
        r["tomorrow"] for r in live.control.get("/board").json()["items"] if r["group"] == "W1"
    )
    assert (day["nominated_dth"], day["cut_dth"], day["risk"]) == ("102", "42", "short")
    assert "Cut by 42 to 60 Dth" in control.read("/board")


def test_a_waiting_nomination_is_refused_only_with_a_reason(live, control):
    live.acme.put("/groups/W1/estimates/2026-01", json={"daily_dth": "100"}).raise_for_status()
    asked = {"group": "W1", "gas_day": "2026-01-15", "point": "P", "dth": "500"}
    waiting = live.acme.post("/nominations", json=asked).json()["id"]
    refusal = {"nomination": waiting, "decision": "refuse"}

    assert control.send_form("/board/decide", **refusal).status_code == 422
    answer = control.send_form("/board/decide", reason="No capacity", **refusal)

    assert "The nomination for W1 is refused" in text_of(answer)


def test_a_default_is_set_aside_from_the_watch(live, control):
    live.record(
        nominations=[row for g in ("W2", "N1", "N2") for row in flows(g, 0, 15)]
        + flows("W1", 0, 10)
    )
    watch(live.ctx)
    assert "In default" in control.read("/defaults")

    answer = control.send_form(
        "/defaults", decision="set_aside", group="W1", gas_day="2026-01-13", reason="Outage"
    )

    assert "Set aside" in text_of(answer) and "In default" not in text_of(answer)


def test_an_imported_order_whose_id_has_a_slash_has_its_page(live, control):
    times = {"notified_at": "2026-01-14T06:00-06:00", "starts_at": "2026-01-14T07:00-06:00"}
    rows = [CURTAILMENT | times | {"order": "2026/01"}]
    assert live.admin.post("/facts/orders", json={"rows": rows, "reason": "Old"}).is_success
    assert 'href="/orders/2026%2F01"' in control.get("/orders").text
    assert "2026/01" in text_of(control.get("/orders/2026%2F01"))
    assert control.get("/orders/2026%2F01/usage").status_code == 200
