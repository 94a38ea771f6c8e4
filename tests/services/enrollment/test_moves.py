from datetime import date

import pytest

from balancing.gasday import Month, days
from balancing.services.core.access import Caller
from balancing.services.settlement.issuing import issue_month
from balancing.store.batches import Stamp
from tests.support.ordering import JANUARY, flow, january, ok, read_daily, refusal, settled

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


def enrollments(live, meter):
    rows = live.facts("enrollments", meter=meter)
    return [(row["group"], str(row["first_day"]), str(row["last_day"])) for row in rows]


def test_a_school_is_enrolled_at_the_next_read_and_everyone_is_told(town):
    move = ok(town.acme.post("/moves", json=S3_TO_ACME))
    assert (move["kind"], move["first_day"]) == ("enrolled", "2026-02-04")
    assert enrollments(town, "S3") == [("N1", "2026-02-04", "None")]
    assert (
        "takes its gas from Acme from gas day 2026-02-04" in town.notices("C-S3", "enrollment")[0]
    )
    assert "joins group N1" in town.notices("Acme", "enrollment")[0]


# May 25 is a holiday, so ten business days from May 20 end on June 4.
@pytest.mark.parametrize(
    ("now", "earliest"), [("2026-05-21 08:59:59", "2026-06-04"), ("2026-05-21 09:00", "2026-07-04")]
)
def test_notice_is_ten_business_days_with_holidays_counted_out(town, now, earliest):
    town.clock.set(now)
    unmet = [] if earliest == "2026-06-04" else ["notice"]
    assert preview(town.acme, S3_TO_ACME, first_day="2026-06-04") == (unmet, earliest)
    assert preview(town.acme, S3_TO_ACME, first_day="2026-07-05")[0] == ["read_day"]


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
