from datetime import date

import pytest

from balancing.errors import NotFound
from balancing.gasday import Month
from balancing.services.core.access import Forbidden
from balancing.services.fixed_bills.leaving import end_term, preview_exit
from tests.support.fixed_bills import OWNER, STAFF, bill, enroll, letters, refusal, terms_of
from tests.support.households import meter, reads


def until_april(live):
    enroll(live)
    live.record(reads=reads("H1", "2026-01", "2026-03"))
    live.clock.set("2026-04-10 10:00")


@pytest.mark.parametrize(("caller", "ended_by"), [(OWNER, "customer"), (STAFF, "company")])
def test_the_preview_projects_the_unread_days_and_then_equals_the_bill(homes, caller, ended_by):
    until_april(homes)
    early = preview_exit(homes.ctx, caller, "H1", ended_by)
    assert (early.estimated, early.last_month, early.cost.months) == (True, Month(2026, 4), 3)
    assert (early.metered_therms, early.projected_therms) == (283_460, 65_400)
    assert terms_of(homes)[0].state == "running"

    assert end_term(homes.ctx, caller, "H1", ended_by, reason="Why").state == "ending"
    assert "The bill for April 2026 is the last fixed one" in letters(homes)[0].body
    homes.record(reads=reads("H1", "2026-04", "2026-05"))
    final = preview_exit(homes.ctx, caller, "H1", ended_by)
    assert (final.estimated, final.projected_therms) == (False, 0)
    billed = {code: cents for code, cents in bill(homes, "2026-04").items() if "exit" in code}
    assert billed == {line.code: line.amount for line in final.cost.lines}
    assert ("exit_fee" in billed) == (ended_by == "customer")
    assert "fixed_bill" not in bill(homes, "2026-05")


def test_a_cycle_read_that_has_come_in_makes_the_preview_final_in_mid_month(homes):
    homes.record(meters=[meter("H2")], reads=reads("H2", "2025-01", "2026-04", cycle_day=8))
    enroll(homes, "H2")
    homes.clock.set("2026-04-10 10:00")
    assert not preview_exit(homes.ctx, STAFF, "H2").estimated
    later = preview_exit(homes.ctx, STAFF, "H2", last_month=Month(2026, 5))
    # April 9 to May 8 is 30 × 0.5 + 296 × 0.14, and the fit is not quite exact on a cycle.
    assert abs(later.projected_therms - 56_440) < 100


def test_there_is_no_preview_while_a_read_of_the_term_is_missing(homes):
    enroll(homes)
    homes.record(reads=reads("H1", "2026-03", "2026-03"))
    homes.clock.set("2026-04-10 10:00")
    assert refusal(preview_exit, homes.ctx, OWNER, "H1") == "reads_missing"


def test_a_customer_who_can_still_rescind_is_not_let_pay_to_leave(homes):
    enroll(homes)
    assert refusal(end_term, homes.ctx, OWNER, "H1") == "rescind_instead"


def test_the_company_cancels_a_term_that_has_not_begun_at_no_cost(homes):
    enroll(homes)
    assert end_term(homes.ctx, STAFF, "H1", "company", reason="Closing").state == "rescinded"


def test_a_customer_cannot_spare_themselves_the_fee_or_date_an_ending_back(homes):
    until_april(homes)
    with pytest.raises(Forbidden):
        end_term(homes.ctx, OWNER, "H1", "company", reason="Mine")
    for month in (Month(2026, 3), Month(2027, 2)):
        assert refusal(end_term, homes.ctx, OWNER, "H1", last_month=month) == "bad_last_month"
    assert refusal(end_term, homes.ctx, STAFF, "H1", "company") == "reason_needed"
    end_term(homes.ctx, OWNER, "H1")
    assert refusal(end_term, homes.ctx, OWNER, "H1") == "already_ending"
    homes.clock.set("2026-05-01 10:00")
    with pytest.raises(NotFound):
        end_term(homes.ctx, OWNER, "H1")


def test_staff_are_told_of_a_move_and_date_the_ending_to_it(homes):
    until_april(homes)
    homes.record(meters=[meter("H1", last_day=date(2026, 3, 31))])
    assert "Service ends on 2026-03-31" in terms_of(homes)[0].cautions[0]
    assert end_term(homes.ctx, STAFF, "H1", last_month=Month(2026, 3)).state == "ended"
    assert bill(homes, "2026-03")["exit_months_left"] == 100_00
