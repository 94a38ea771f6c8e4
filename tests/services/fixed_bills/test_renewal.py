from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

from balancing.gasday import Month
from balancing.services.fixed_bills import joining, leaving
from balancing.services.fixed_bills.renewal import RenewalReport, decline_renewal, renew_terms
from balancing.tariff.parse import parse_tariffs
from jobs.timetable import all_jobs, run_due
from tests.support.fixed_bills import OWNER, bill, enroll, letters, refusal, terms_of
from tests.support.households import meter, reads

NOTHING = RenewalReport([], [])


def most_of_a_term(live, times="1"):
    """The term ends with January 2027, so 30 days' notice is due by January 2."""
    enroll(live)
    live.record(reads=reads("H1", "2026-01", "2026-11", times))


def on(live, day):
    live.clock.set(f"{day} 12:00")
    return renew_terms(live.ctx)


def test_a_term_renews_by_itself_after_notice_without_the_first_years_variance(homes_both):
    live = homes_both
    most_of_a_term(live)
    assert on(live, "2026-12-17") == NOTHING
    live.clock.set("2026-12-18 12:00")
    with ThreadPoolExecutor(2) as pool:
        assert sorted(r.renewed for r in pool.map(renew_terms, [live.ctx] * 2)) == [[], ["H1"]]
    assert on(live, "2027-01-20") == NOTHING
    _, following = terms_of(live)
    assert (following.first_month, following.renewal) == (Month(2027, 2), True)
    notice, _ = letters(live)
    assert "$88.07 a month" in notice.body
    assert "decline at no cost through Jan 31, 2027" in notice.body
    live.record(reads=reads("H1", "2026-12", "2027-02"))
    assert [bill(live, m)["fixed_bill"] for m in ("2027-01", "2027-02")] == [89_20, 88_07]


def test_a_renewal_is_priced_on_the_latest_years_use(homes):
    most_of_a_term(homes, "1.1")
    homes.clock.set("2026-12-20 12:00")
    run_due(homes.ctx, {"renewal": all_jobs()["fixed_bill_renewal"]})
    assert 960_000 < terms_of(homes)[1].annual_therms < 1_000_000


@pytest.mark.parametrize(("day", "renewed"), [("2027-01-02", True), ("2027-01-03", False)])
def test_after_downtime_a_term_lapses_rather_than_renew_on_short_notice(homes, day, renewed):
    most_of_a_term(homes)
    assert on(homes, day) == (RenewalReport(["H1"], []) if renewed else RenewalReport([], ["H1"]))
    assert ("30 days' notice can no longer be given" in letters(homes)[0].body) != renewed
    assert on(homes, "2027-01-10") == NOTHING


def test_a_customer_whose_term_lapsed_can_agree_the_renewal_at_its_price(homes):
    most_of_a_term(homes)
    on(homes, "2027-01-03")
    homes.record(reads=reads("H1", "2026-12", "2026-12"))
    assert enroll(homes).monthly == 88_07


def test_notice_counts_to_the_mid_month_start_of_a_meter_read_by_cycle(homes):
    history = reads("H2", "2025-01", "2026-11", cycle_day=10)
    homes.record(meters=[meter("H2")], reads=history)
    enroll(homes, "H2")
    assert on(homes, "2026-11-26") == NOTHING
    assert on(homes, "2026-12-13").lapsed == ["H2"]  # its new term would start on January 11


@pytest.mark.parametrize("declining", [decline_renewal, joining.rescind])
def test_a_renewal_that_is_declined_is_not_billed_or_offered_again(homes, declining):
    most_of_a_term(homes)
    on(homes, "2026-12-18")
    declining(homes.ctx, OWNER, "H1")
    assert on(homes, "2026-12-19") == NOTHING
    assert [(t.state, t.renews) for t in terms_of(homes)] == [
        ("running", False),
        ("rescinded", False),
    ]
    homes.record(reads=reads("H1", "2026-12", "2027-02"))
    assert bill(homes, "2027-01").keys() == {"fixed_bill", "sales_tax"}
    assert "fixed_bill" not in bill(homes, "2027-02")


def test_a_renewal_can_be_declined_before_its_notice(homes):
    most_of_a_term(homes)
    decline_renewal(homes.ctx, OWNER, "H1")
    assert refusal(decline_renewal, homes.ctx, OWNER, "H1") == "not_renewing"
    assert on(homes, "2026-12-18") == on(homes, "2027-01-05") == NOTHING


def test_ending_a_term_early_cancels_its_renewal(homes):
    most_of_a_term(homes)
    on(homes, "2026-12-18")
    leaving.end_term(homes.ctx, OWNER, "H1")
    assert [term.state for term in terms_of(homes)] == ["ending", "rescinded"]


def test_a_meter_that_no_longer_qualifies_lapses_but_only_on_the_last_day_for_notice(homes):
    most_of_a_term(homes)
    homes.record(meters=[meter("H1", last_day=date(2027, 6, 30))])
    assert on(homes, "2027-01-01") == NOTHING
    assert on(homes, "2027-01-02").lapsed == ["H1"]
    assert "its service ends on Jun 30, 2027" in letters(homes)[0].body


def revise(live, text):
    texts = live.ctx.book.texts
    live.restart(parse_tariffs(texts | {"nipsco-251.toml": texts["nipsco-251.toml"] + text}))


def test_prices_that_change_after_the_notice_are_pointed_out(homes):
    most_of_a_term(homes)
    on(homes, "2026-12-18")
    revise(homes, '[[version]]\neffective = 2027-01-01\nfee.percent = {value = 9, assumed = "x"}')
    first, following = terms_of(homes)
    assert first.cautions == []
    assert "$88.07 a month was agreed" in following.cautions[0]


def test_a_plan_that_is_closed_renews_nobody(homes):
    most_of_a_term(homes)
    revise(homes, "[[version]]\neffective = 2026-06-01\nuntil = 2026-12-31")
    assert on(homes, "2027-01-02").lapsed == ["H1"]
    assert "not offered for February 2027" in letters(homes)[0].body
