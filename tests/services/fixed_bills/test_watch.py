from datetime import date

import pytest

from balancing.services.core.access import Forbidden
from balancing.services.fixed_bills import leaving, watch
from balancing.services.fixed_bills.watch import WatchReport, watch_use
from balancing.store.batches import Stamp
from balancing.store.recording import withdraw
from jobs.timetable import all_jobs, run_due
from tests.support.fixed_bills import OWNER, STAFF, bill, enroll, letters, refusal, terms_of
from tests.support.households import PLAN, meter, reads

NOTHING = WatchReport([], [], [])


def february(live, times, **more):
    """Enroll, then read February at so many times the profile."""
    enroll(live)
    live.record(reads=reads("H1", "2026-01", "2026-02", times, **more))
    live.clock.set("2026-03-03 10:00")


def remove(live):
    return leaving.end_term(live.ctx, STAFF, "H1", "cause", reason="Use is over the profile")


def test_a_cold_month_and_use_of_exactly_15_percent_over_bring_no_notice(homes):
    february(homes, "1.15")
    assert watch_use(homes.ctx) == NOTHING
    use = terms_of(homes)[0].use
    assert use.profile_therms == 155_120  # 28 days × (0.5 + 36 × 0.14); normal would be 139.44
    assert (use.over_pct, use.is_over) == (15_0000, False)


def test_use_over_the_profile_gets_one_notice_and_only_staff_remove_and_only_later(homes_both):
    live = homes_both
    february(live, "1.151")
    assert refusal(remove, live) == "no_notice"
    assert run_due(live.ctx, {"watch": all_jobs()["fixed_bill_watch"]}) == ["watch"]
    assert watch_use(live.ctx) == NOTHING
    assert ["through Apr 2, 2026 to remedy" in each.body for each in letters(live)] == [True, False]

    live.clock.set("2026-04-02 23:00")
    assert refusal(remove, live) == "time_to_remedy"
    live.clock.set("2026-04-03 08:00")
    assert refusal(remove, live) == "no_read_since_notice"
    live.record(reads=reads("H1", "2026-03", "2026-04", "1.3")[:1])
    assert watch_use(live.ctx).removable == watch_use(live.ctx).removable == ["H1"]
    assert len([each for each in letters(live, STAFF) if each.holder == "staff"]) == 1
    [term] = terms_of(live)
    assert (term.state, term.removable) == ("running", True)
    with pytest.raises(Forbidden):
        leaving.end_term(live.ctx, OWNER, "H1", "cause", reason="Mine")
    assert remove(live).ended_by == "cause"
    live.record(reads=reads("H1", "2026-04", "2026-04"))
    assert bill(live, "2026-04")["exit_fee"] == 30_00


def test_use_that_comes_back_within_the_limit_closes_the_notice(homes):
    february(homes, "1.2")
    watch_use(homes.ctx)
    homes.record(reads=reads("H1", "2026-03", "2026-03", "1"))
    homes.clock.set("2026-04-05 08:00")
    assert refusal(remove, homes) == "remedied"
    assert watch_use(homes.ctx).remedied == ["H1"]
    assert refusal(remove, homes) == "no_notice"
    assert "no longer stands" in letters(homes)[0].body


def test_a_withdrawn_notice_returns_only_after_another_read(homes):
    february(homes, "1.5")
    watch_use(homes.ctx)
    watch.withdraw_notice(homes.ctx, STAFF, "H1", "A leak was mended")
    assert watch_use(homes.ctx) == NOTHING
    homes.record(reads=reads("H1", "2026-03", "2026-03", "1.5"))
    homes.clock.set("2026-04-02 08:00")
    assert watch_use(homes.ctx).notified == ["H1"]


def test_no_notice_rests_on_an_estimated_read(homes):
    february(homes, "2", basis="estimated")
    assert watch_use(homes.ctx) == NOTHING


def test_missing_weather_leaves_use_unjudged_and_says_so(homes):
    february(homes, "2")
    with homes.db.write() as session:
        withdraw(session, "weather", [{"date": date(2026, 2, 9)}], Stamp("x", homes.clock(), "y"))
    assert watch_use(homes.ctx) == NOTHING
    [term] = terms_of(homes)
    assert (term.use.is_over, "weather is missing" in term.cautions[0]) == (None, True)


def test_the_profile_stays_as_quoted_when_its_history_is_corrected(homes):
    february(homes, "1.2")
    homes.record(reads=reads("H1", "2024-12", "2025-12", "1.2"))
    assert watch_use(homes.ctx).notified == ["H1"]


def test_a_term_from_a_file_is_watched_against_its_year_before_if_there_is_one(homes):
    term = {"first_month": date(2026, 1, 1), "plan": PLAN, "annual_therms": 900_000}
    homes.record(
        meters=[meter("H2")],
        fixed_bills=[term | {"meter": "H1"}, term | {"meter": "H2"}],
        reads=reads("H1", "2026-01", "2026-01", "1.2") + reads("H2", "2026-01", "2026-01", "9"),
    )
    homes.clock.set("2026-02-03 10:00")
    assert watch_use(homes.ctx).notified == ["H1"]
    assert "Use is not watched" in terms_of(homes, "H2")[0].cautions[0]


def test_another_cause_needs_notice_and_time_to_remedy_too(homes):
    february(homes, "1")
    with pytest.raises(Forbidden):
        watch.give_notice(homes.ctx, OWNER, "H1", "Mine")
    assert refusal(watch.give_notice, homes.ctx, STAFF, "H1", " ") == "reason_needed"
    watch.give_notice(homes.ctx, STAFF, "H1", "Two bills are unpaid.")
    assert refusal(watch.give_notice, homes.ctx, STAFF, "H1", "Again") == "already_on_notice"
    assert refusal(remove, homes) == "time_to_remedy"
    homes.clock.set("2026-04-03 08:00")
    assert remove(homes).state == "ending"
