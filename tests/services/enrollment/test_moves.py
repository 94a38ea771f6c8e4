from datetime import date
from decimal import Decimal

import pytest

from balancing.gasday import Month, days
from balancing.services.core.access import Caller
from balancing.services.settlement.issuing import issue_month
from balancing.store.batches import Stamp
from balancing.tariff.parse import parse_tariffs
from tests.support.folders import example_text
from tests.support.live import CALLERS
from tests.support.ordering import JANUARY, flow, january, ok, read_daily, refusal, settled
from tests.support.portal import Visitor, text_of

READ_DAYS = [str(month.first_day.replace(day=4)) for month in JANUARY.through(Month(2027, 6))]
S3_TO_ACME = {"meter": "S3", "group": "N1", "customer": "C-S3"}
D1_TO_BIRCH = {"meter": "D1", "group": "W2", "customer": "C-D1"}


@pytest.fixture
def town(live):
    """Every meter is eligible, and no group fails before 2027."""
    for group in ("W2", "N1", "N2"):
        flow(live, group, days(date(2026, 1, 1), date(2026, 12, 31)))
    for supplier in ("Acme", "Birch"):
        ok(live.admin.put(f"/suppliers/{supplier}", json={"approved": True}))
    ok(live.settlement.put("/read-cycles/4", json={"days": READ_DAYS}))
    for meter in ("S1", "S3"):
        ok(live.settlement.put(f"/customers/C-{meter}", json={"customer_class": "School"}))
        profile(live, meter, annual_therms="49999.999", read_cycle="4")
    profile(live, "D1", annual_therms="500000.001", alternate_fuel="No. 2 oil")
    return live


def profile(live, meter, **values):
    ok(live.settlement.put(f"/meters/{meter}/profile", json=values))


def preview(client, move, **more):
    found = ok(client.post("/move-previews", json=move | more))
    return [check["name"] for check in found["checks"] if not check["met"]], found["earliest_day"]


def decide(client, move, decision, **more):
    return client.post("/return-decisions", json={"move": move["id"], "decision": decision, **more})


def enrollments(live, meter):
    rows = live.facts("enrollments", meter=meter)
    return [(row["group"], str(row["first_day"]), str(row["last_day"])) for row in rows]


def test_a_school_is_enrolled_at_the_next_read_and_everyone_is_told(town):
    move = ok(town.acme.post("/moves", json=S3_TO_ACME))
    assert (move["kind"], move["first_day"]) == ("enrolled", "2026-02-04")
    assert enrollments(town, "S3") == [("N1", "2026-02-04", "None")]
    assert (
        "takes its gas from Acme from gas day Feb 4, 2026" in town.notices("C-S3", "enrollment")[0]
    )
    assert "joins group N1" in town.notices("Acme", "enrollment")[0]


def under(live, name, *changes):
    """Serve with an example tariff file changed."""
    texts = live.ctx.book.texts | {name: example_text(name, *changes)}
    vars(live.ctx)["book"] = parse_tariffs(texts)


# May 25 is a holiday, so May 15 is ten business days before June 1, and May 20 before June 4.
@pytest.mark.parametrize(
    ("to_month", "now", "earliest"),
    [
        ("true", "2026-05-16 08:59:59", "2026-06-04"),
        ("true", "2026-05-16 09:00", "2026-07-04"),
        ("false", "2026-05-21 08:59:59", "2026-06-04"),
        ("false", "2026-05-21 09:00", "2026-07-04"),
    ],
)
def test_notice_is_ten_business_days_with_holidays_counted_out(town, to_month, now, earliest):
    under(town, "225.toml", ("notice_before_month = true", f"notice_before_month = {to_month}"))
    town.clock.set(now)
    unmet = [] if earliest == "2026-06-04" else ["notice"]
    assert preview(town.acme, S3_TO_ACME, first_day="2026-06-04") == (unmet, earliest)
    assert preview(town.acme, S3_TO_ACME, first_day="2026-07-05")[0] == ["read_day"]


def test_a_move_is_asked_for_inside_the_election_window_but_a_drop_at_any_time(town):
    window = 'election_window = { first = "12-01", last = "01-31", assumed = "Example" }'
    under(town, "225.toml", ("notice_before_month = true", f"notice_before_month = true\n{window}"))
    town.clock.set("2026-01-31 12:00")
    assert preview(town.acme, S3_TO_ACME) == ([], "2026-03-04")
    town.clock.set("2026-02-01 12:00")
    assert preview(town.acme, S3_TO_ACME) == (["election_window"], "2027-01-04")
    assert preview(town.acme, {"meter": "S1", "group": None}) == ([], "2026-03-04")


def test_a_d50_customers_return_changes_nothing_until_the_company_approves(town):
    flow(town, "W1", january(1, 31))
    before, back = (
        enrollments(town, "D1"),
        {"meter": "D1", "group": None, "first_day": "2026-01-20"},
    )
    asked = ok(town.customer.post("/moves", json=back))
    assert (asked["approval"], enrollments(town, "D1")) == ("waiting", before)
    assert refusal(town.customer.post("/moves", json=back))["reason"] == "already_asked"
    assert ok(town.acme.get("/moves"))["total"] == 0 and not town.notices("Acme", "enrollment")
    assert "waits for the company's approval" in town.notices("settlement", "enrollment")[0]
    assert decide(town.customer, asked, "approve").status_code == 403
    ok(decide(town.settlement, asked, "decline", reason="No capacity"))
    assert refusal(decide(town.settlement, asked, "approve"))["reason"] == "not_waiting"
    ok(town.customer.post(f"/moves/{ok(town.customer.post('/moves', json=back))['id']}/cancel"))
    assert enrollments(town, "D1") == before

    asked = ok(town.customer.post("/moves", json=back))
    town.clock.set("2026-01-22 12:00")
    assert "Pending approval" in Visitor(town.app, CALLERS["customer"]).read("/enrollments/moves")
    desk = Visitor(town.app, CALLERS["settlement"])
    answer = desk.send_form("/enrollments/moves/decide", move=asked["id"], decision="approve")
    assert "Meter D1 returns to company supply" in text_of(answer)
    assert enrollments(town, "D1") == [("W1", "2026-01-01", "2026-01-22")]
    assert "leaves group W1 from gas day Jan 23, 2026" in town.notices("Acme", "enrollment")[0]


def test_a_return_is_not_approved_once_the_meter_has_another_supplier(town):
    flow(town, "W1", january(1, 31))
    back = {"meter": "D1", "group": None, "first_day": "2026-01-25"}
    asked = ok(town.customer.post("/moves", json=back))
    ok(town.birch.post("/moves", json=D1_TO_BIRCH | {"first_day": "2026-01-20"}))
    assert refusal(decide(town.settlement, asked, "approve"))["reason"] == "overtaken"


def test_each_unmet_condition_is_named_and_what_is_not_on_record_does_not_pass(live):
    refused = refusal(live.acme.post("/moves", json=S3_TO_ACME))
    assert refused["unmet"] == "annual_usage customer_class approved_supplier read_day"
    assert preview(live.birch, D1_TO_BIRCH)[0] == ["annual_usage", "alternate_fuel"]
    assert enrollments(live, "S3") == []


def test_the_usage_bounds_are_strict_and_a_year_of_reads_outranks_the_expected_use(town):
    flow(town, "W1", january(1, 31))
    assert preview(town.birch, D1_TO_BIRCH)[0] == []
    profile(town, "D1", annual_therms="500000", alternate_fuel="No. 2 oil")
    assert preview(town.birch, D1_TO_BIRCH)[0] == ["annual_usage"]
    read_daily(town, "S3", days(date(2025, 1, 2), date(2025, 12, 31)), 137)
    assert preview(town.acme, S3_TO_ACME)[0] == []
    read_daily(town, "S3", [date(2025, 1, 1)], 132)
    assert preview(town.acme, S3_TO_ACME)[0] == ["annual_usage"]


def test_a_bill_past_its_due_date_is_a_delinquency(town):
    read_daily(town, "S3", january(1, 31), 10)
    town.clock.set("2026-02-25 12:00")
    issue_month(town.db, town.ctx.book, JANUARY, Stamp("test", town.clock()))
    for day, unmet in (("14", []), ("15", ["delinquency"])):
        town.clock.set(f"2026-03-{day} 12:00")
        assert preview(town.acme, S3_TO_ACME)[0] == unmet


def test_nothing_but_payment_lets_an_overdue_customer_pass(town):
    def issued(month, now):
        read_daily(town, "S3", days(month.first_day, month.last_day), 10 * month.first_day.month)
        town.clock.set(now)
        report = issue_month(town.db, town.ctx.book, month, Stamp("test", town.clock()))
        return report.issue.documents.filter(party="S3").row(0, named=True)

    overdue = issued(JANUARY, "2026-02-25 12:00")
    later = issued(JANUARY + 1, "2026-03-15 06:00")  # the gas day is still the due date
    assert preview(town.acme, S3_TO_ACME)[0] == ["delinquency"]
    payment = {"amount": str((overdue["amount"] - Decimal(1)) / 100)}
    ok(town.settlement.post("/accounts/customer/C-S3/payments", json=payment))
    waiver = {"line": 1, "reason": "Goodwill"}
    ok(town.settlement.post(f"/documents/{later['number']}/waivers", json=waiver))
    assert preview(town.acme, S3_TO_ACME)[0] == ["delinquency"]
    ok(town.settlement.post("/accounts/customer/C-S3/payments", json={"amount": "0.01"}))
    assert preview(town.acme, S3_TO_ACME)[0] == []

    ok(
        town.settlement.put(
            "/customers/C-S1", json={"customer_class": "school", "delinquent": True}
        )
    )
    switch = {"meter": "S1", "group": "N2", "customer": "C-S1", "first_day": "2026-04-04"}
    checks = ok(town.birch.post("/move-previews", json=switch))["checks"]
    assert "delinquency" not in [check["name"] for check in checks]


def test_only_staff_can_override_and_the_reason_is_kept(town):
    ok(
        town.settlement.put(
            "/customers/C-S3", json={"customer_class": "school", "delinquent": True}
        )
    )
    move = S3_TO_ACME | {"first_day": "2026-01-10", "override_reason": "Agreed in advance"}
    assert town.acme.post("/moves", json=move).status_code == 403
    done = ok(town.settlement.post("/moves", json=move))
    assert done["overridden"] == ["delinquency", "backdated", "notice", "read_day"]
    assert done["override_reason"] == "Agreed in advance"
    wrong = town.settlement.post("/moves", json=move | {"group": "W1"})
    assert refusal(wrong)["reason"] == "wrong_tariff"


def test_a_switch_ends_the_old_enrollment_and_neither_supplier_learns_of_the_other(town):
    flow(town, "W1", january(1, 31))
    for customer, status in ((None, 422), ("C-D2", 404)):
        response = town.birch.post("/moves", json=D1_TO_BIRCH | {"customer": customer})
        assert response.status_code == status
    move = ok(town.birch.post("/moves", json=D1_TO_BIRCH | {"first_day": "2026-01-20"}))
    assert (move["kind"], move["from_group"]) == ("switched", None)
    assert enrollments(town, "D1") == [
        ("W1", "2026-01-01", "2026-01-19"),
        ("W2", "2026-01-20", "None"),
    ]
    seen = town.acme.get("/moves").text + town.notices("Acme", "enrollment")[0]
    assert "W1" in seen and "W2" not in seen and "birch" not in seen.lower()
    read_daily(town, "D1", january(1, 31), 100)
    assert settled(town).bills.filter(meter="D1", code="switching")["amount"].to_list() == [2500]


def test_a_move_can_be_cancelled_until_it_starts(town):
    flow(town, "W1", january(1, 31))
    before, switch = enrollments(town, "D1"), D1_TO_BIRCH | {"first_day": "2026-01-20"}
    path = f"/moves/{ok(town.birch.post('/moves', json=switch))['id']}/cancel"
    sooner = town.birch.post("/moves", json=switch | {"first_day": "2026-01-18"})
    assert refusal(sooner)["reason"] == "later_enrollment"
    assert refusal(town.acme.post(path))["reason"] == "not_yours"
    ok(town.customer.post(path))
    assert enrollments(town, "D1") == before
    path = f"/moves/{ok(town.birch.post('/moves', json=switch))['id']}/cancel"
    town.clock.set("2026-01-20 09:00")
    assert refusal(town.birch.post(path))["reason"] == "too_late"


@pytest.mark.parametrize(
    ("who", "outcome"),
    [
        (Caller("school", "customer", customer="C-S1"), (["stay_after_return"], "2027-02-04")),
        (Caller("acme", "supplier", supplier="Acme"), ([], "2026-04-04")),
    ],
)
def test_a_year_on_company_supply_is_owed_only_after_a_voluntary_return(town, who, outcome):
    leaving = {"meter": "S1", "group": None}
    assert town.birch.post("/moves", json=leaving).status_code == 404
    assert ok(town.client(who).post("/moves", json=leaving))["first_day"] == "2026-02-04"
    town.clock.set("2026-03-01 12:00")
    assert preview(town.birch, {"meter": "S1", "group": "N2", "customer": "C-S1"}) == outcome


@pytest.mark.parametrize(("cycle", "earliest"), [(None, "2026-03-01"), ("4", "2026-03-04")])
def test_after_last_resort_a_full_period_on_company_supply_must_pass(town, cycle, earliest):
    profile(town, "D1", annual_therms="600000", alternate_fuel="Oil", read_cycle=cycle)
    flow(town, "W1", january(1, 10))
    town.clock.set("2026-01-13 20:00")
    assert preview(town.birch, D1_TO_BIRCH) == ([], "2026-01-14")  # before last resort begins
    town.clock.set("2026-01-20 12:00")
    assert preview(town.birch, D1_TO_BIRCH) == (["stay_after_last_resort"], earliest)
    move = ok(town.birch.post("/moves", json=D1_TO_BIRCH | {"first_day": earliest}))
    assert move["kind"] == "enrolled"
    assert settled(town).enrollments.filter(meter="D1")["ended_by_default"].to_list() == [
        True,
        False,
    ]
