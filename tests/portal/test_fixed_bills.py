import html
import re

from tests.support.fixed_bills import OWNER, STAFF, enroll, terms_of
from tests.support.households import PLAN, reads
from tests.support.live import CALLERS
from tests.support.portal import Visitor, text_of

HOME, LEAVING = "/fixed-bills/meter?meter=H1", "/fixed-bills/leaving?meter=H1"
CHANGE = "/fixed-bills/change?meter=H1&step="


def test_a_customer_reads_a_quote_enrolls_rescinds_enrolls_and_leaves(homes):
    owner, joining = Visitor(homes.app, OWNER), "/fixed-bills/enroll?meter=H1"
    quote = owner.read(HOME)
    assert "Enroll at $89.20 a month" in quote
    assert "leaving early costs $30, $10 for each month left" in quote.replace(".00", "")
    assert "not the amount agreed" in text_of(owner.send_form(joining, plan=PLAN, monthly="80"))
    owner.send_form(joining, plan=PLAN, monthly="89.20")
    assert "Rescinded" in text_of(owner.send_form(f"{CHANGE}rescind"))
    owner.send_form(joining, plan=PLAN, monthly="89.20")
    assert "returns to its ordinary rate" in text_of(owner.send_form(f"{CHANGE}decline"))

    homes.record(reads=reads("H1", "2026-01", "2026-02", "1.1"))
    homes.clock.set("2026-03-03 10:00")
    assert "10% over" in owner.read("/fixed-bills")
    assert "On the bill for March 2026 estimated" in owner.read(LEAVING)
    assert owner.send_form(f"{LEAVING}&ended_by=company", reason="Mine").status_code == 403
    assert Visitor(homes.app, CALLERS["customer"]).get(HOME).status_code == 404
    assert "March 2026 is the last fixed one" in text_of(owner.send_form(LEAVING))


def test_settlement_watches_use_and_removes_only_after_the_time_to_remedy(homes):
    desk, for_cause = Visitor(homes.app, STAFF), f"{LEAVING}&ended_by=cause"
    enroll(homes)
    homes.record(reads=reads("H1", "2026-01", "2026-02", "1.3"))
    homes.clock.set("2026-03-03 10:00")
    assert "1 new notice" in text_of(desk.send_form("/fixed-bills/watch"))
    assert "On notice 30% over" in desk.read("/fixed-bills?state=on_notice")
    assert desk.send_form(for_cause, reason="Overuse").status_code == 422
    homes.record(reads=reads("H1", "2026-03", "2026-03", "1.3"))
    homes.clock.set("2026-04-06 10:00")
    assert "Can be removed" in desk.read(HOME)
    desk.send_form(for_cause, reason="Overuse")
    assert [(term.state, term.ended_by) for term in terms_of(homes)] == [("ending", "cause")]


def test_a_term_that_is_due_is_renewed_and_both_are_shown(homes):
    desk = Visitor(homes.app, STAFF)
    enroll(homes)
    homes.record(reads=reads("H1", "2026-01", "2026-11"))
    homes.clock.set("2026-12-22 10:00")
    assert "1 term renewed" in text_of(desk.send_form("/fixed-bills/renewals"))
    assert "February 2027 to January 2028, renewed" in desk.read(HOME)
    for first_month in ("2026-02", "2027-02"):
        address = f"/fixed-bills/explanation?meter=H1&amp;first_month={first_month}"
        (shown,) = re.findall(rf'{re.escape(address)}"[^>]*>([^<]+)', desk.get(HOME).text)
        assert f"the year over 12 bills {shown}" in desk.read(html.unescape(address))
    assert "does not qualify" in desk.read("/fixed-bills/meter?meter=D1")
