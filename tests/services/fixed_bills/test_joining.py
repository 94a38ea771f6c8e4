from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal

import pytest

from balancing.errors import NotFound, Refused
from balancing.gasday import Month, days
from balancing.services.core.access import Forbidden
from balancing.services.fixed_bills import joining, leaving, renewal, terms
from balancing.store.batches import Stamp
from balancing.store.recording import withdraw
from tests.support.fixed_bills import OWNER, STAFF, bill, enroll, letters, refusal, terms_of
from tests.support.households import PLAN, meter, on_the_line, reads
from tests.support.live import CALLERS

YEAR = ("2024-12", "2025-12")


def offer(live, name="H1", **options):
    return joining.offer(live.ctx, STAFF, name, PLAN, **options)


def test_the_quote_is_for_normal_weather_and_not_for_the_mild_year_just_read(homes):
    found = offer(homes)
    assert (found.qualifies, found.reasons, found.first_month) == (True, [], Month(2026, 2))
    assert (found.base_load, found.heating_slope, found.r_squared) == (500, 140_000, 10_000)
    assert found.quote.annual_therms == 901_960  # 365 days × 0.5 + 5,139 degree days × 0.14
    assert on_the_line(date(2025, 1, 1), date(2025, 12, 31)) < 830
    assert (found.heating_pct, found.quote.monthly) == (79_7663, 89_20)


def test_a_meter_read_daily_is_judged_on_its_months_and_not_on_its_noisy_days(homes):
    daily = [
        {"meter": "H2", "first_day": day, "last_day": day, "unit": "therm"}
        | {"quantity": int(on_the_line(day, day) * 20_000) * (day.toordinal() % 2)}
        for day in days(date(2025, 1, 1), date(2025, 12, 31))
    ]
    homes.record(meters=[meter("H2", amr=True)], reads=daily)
    assert offer(homes, "H2").qualifies


def test_a_meter_whose_rate_has_left_the_tariffs_is_refused_by_name(homes):
    homes.record(meters=[meter("H2") | {"rate": "gone"}])
    with pytest.raises(Refused, match="no longer have gone"):
        offer(homes, "H2")


def erratic(first_day, last_day):
    return on_the_line(first_day, last_day) * (3 if last_day.month % 2 else Decimal("0.3"))


def steady(first_day, last_day):
    return on_the_line(first_day, last_day) + 10 * len(days(first_day, last_day))


@pytest.mark.parametrize(
    ("facts", "reason"),
    [
        ({}, "it has 0 recent days"),
        ({"reads": reads("X", "2025-03", "2025-12")}, "306 recent days"),
        ({"reads": reads("X", *YEAR, basis="estimated")}, "it has 0 recent days"),
        ({"reads": reads("X", *YEAR, therms=erratic)}, "not predictable"),
        ({"reads": reads("X", *YEAR, therms=steady)}, "not sensitive to weather: 15.8"),
        ({"reads": reads("X", *YEAR, times="0")}, "it has used no gas"),
        ({"reads": reads("X", *YEAR), "meters": [meter("X", rate="D50")]}, "is on rate D50"),
        (
            {"reads": reads("X", *YEAR), "meters": [meter("X", last_day=date(2026, 6, 30))]},
            "its service ends on 2026-06-30",
        ),
        (
            {
                "reads": reads("X", *YEAR),
                "enrollments": [{"meter": "X", "group": "W1", "first_day": date(2026, 9, 1)}],
            },
            "enrolled with a supplier",
        ),
    ],
)
def test_a_meter_that_does_not_qualify_is_told_why_and_cannot_enroll(homes, facts, reason):
    homes.record(**{"meters": [meter("X")]} | facts)
    found = offer(homes, "X")
    assert (found.qualifies, found.quote) == (False, None)
    assert [reason in told for told in found.reasons] == [True]
    assert refusal(enroll, homes, "X") == "does_not_qualify"
    assert terms_of(homes, "X") == []


def test_a_missing_normal_is_never_taken_as_zero(homes):
    with homes.db.write() as session:
        gone = [{"date": date(year, 3, 9)} for year in (2025, 2026, 2027)]
        withdraw(session, "weather", gone, Stamp("test", homes.clock(), "wrong"))
    assert offer(homes).reasons == ["normal degree days are not on file for every day of the year"]


def test_enrolling_tells_the_customer_and_bills_the_quoted_amount(homes_both):
    term = joining.enroll(homes_both.ctx, OWNER, "H1", PLAN, monthly=89_20)
    assert (term.state, term.last_month, term.monthly) == ("upcoming", Month(2027, 1), 89_20)
    [letter] = letters(homes_both)
    assert "$89.20 a month" in letter.body
    assert "rescind at no cost through Jan 21, 2026" in letter.body
    homes_both.record(reads=reads("H1", "2026-01", "2026-02"))
    assert "fixed_bill" not in bill(homes_both, "2026-01")
    assert bill(homes_both, "2026-02") == {"fixed_bill": 89_20, "sales_tax": 6_24}


def test_enrolling_is_refused_at_another_price_or_for_a_month_that_has_begun(homes):
    asking = (joining.enroll, homes.ctx, OWNER, "H1", PLAN)
    assert refusal(*asking, monthly=89_04) == "quote_changed"
    assert refusal(*asking, Month(2026, 1)) == refusal(*asking, Month(2026, 5)) == "bad_first_month"
    assert terms_of(homes) == letters(homes) == []


def test_enrollments_at_the_same_moment_make_one_term(homes_both):
    def attempt(number):
        try:
            return joining.enroll(homes_both.ctx, STAFF, "H1", PLAN, Month(2026, number))
        except Refused as refused:
            assert "it has a fixed bill through" in str(refused)

    with ThreadPoolExecutor(3) as pool:
        assert len(list(filter(None, pool.map(attempt, (2, 3, 4))))) == 1
    assert len(terms_of(homes_both)) == 1


def test_a_term_can_be_rescinded_to_the_end_of_the_seventh_day_and_agreed_again(homes):
    enroll(homes)
    renewal.decline_renewal(homes.ctx, OWNER, "H1")
    homes.clock.set("2026-01-21 23:59")
    assert joining.rescind(homes.ctx, OWNER, "H1").state == "rescinded"
    homes.record(reads=reads("H1", "2026-01", "2026-02"))
    assert "fixed_bill" not in bill(homes, "2026-02")
    assert enroll(homes).renews
    homes.clock.set("2026-01-29 00:00")
    assert refusal(joining.rescind, homes.ctx, OWNER, "H1") == "too_late_to_rescind"


@pytest.mark.parametrize(
    ("name", "error"), [("customer", NotFound), ("acme", Forbidden), ("control", Forbidden)]
)
def test_only_its_customer_and_settlement_can_see_or_touch_a_term(homes, name, error):
    enroll(homes)
    before, asking = terms_of(homes), (homes.ctx, CALLERS[name], "H1")
    for act in (joining.offer, joining.enroll):
        with pytest.raises(error):
            act(*asking, PLAN)
    for act in (joining.rescind, renewal.decline_renewal, leaving.preview_exit, leaving.end_term):
        with pytest.raises(error):
            act(*asking)
    with pytest.raises(error):
        terms.list_terms(*asking[:2], meter="H1")
    assert terms.list_terms(homes.ctx, CALLERS["customer"]).items == []
    assert terms.list_terms(homes.ctx, OWNER).items == before
