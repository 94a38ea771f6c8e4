from tests.support.january import issue_january
from tests.support.live import CALLERS
from tests.support.portal import Visitor, text_of


def customers(live):
    return [row["customer"] for row in live.facts("meters", meter="D1")]


def test_a_move_out_and_a_move_in_show_in_the_history_and_can_be_withdrawn(live):
    admin = Visitor(live.app, CALLERS["admin"])

    out = admin.send_form("/meters/move-out?meter=D1", form="move_out", last_day="2026-01-10")
    assert "Nobody D50 Vacant" in text_of(out) and "Move a customer in" in text_of(out)
    early = {"form": "move_in", "customer": "Baker", "first_day": "2026-01-10"}
    assert "already has a change" in text_of(admin.send_form("/meters/move-in?meter=D1", **early))
    admin.send_form("/meters/move-in?meter=D1", **early | {"first_day": "2026-01-13"})
    assert customers(live) == ["C-D1", "C-D1", "Baker"]

    row = {"form": "meter", "customer": "Baker", "rate": "D50", "effective": "2026-01-13"}
    admin.send_form("/meters?meter=D1", **row, withdraw="yes", reason="Wrong meter")
    assert customers(live) == ["C-D1", "C-D1"]


def test_a_correction_that_rebills_is_confirmed_first_and_a_later_change_is_not(live):
    issue_january(live)
    admin, row = (
        Visitor(live.app, CALLERS["admin"]),
        {"form": "meter", "customer": "Baker", "rate": "D50"},
    )

    stopped = text_of(admin.send_form("/meters?meter=D1", **row))
    assert "would rebill issued months: January 2026" in stopped and "Save it anyway" in stopped
    assert customers(live) == ["C-D1"]
    admin.send_form("/meters?meter=D1", **row, rebill="true")
    admin.send_form(
        "/meters/change?meter=D1", form="change", rate="D50", amr="true", effective="2026-02-01"
    )
    assert [(r["customer"], r["amr"]) for r in live.facts("meters", meter="D1")] == [
        ("Baker", False),
        ("Baker", True),
    ]


def test_a_group_changes_hands_only_on_the_first_of_a_month(live):
    admin, sale = Visitor(live.app, CALLERS["admin"]), {"form": "supplier", "supplier": "Birch"}

    refused = admin.send_form("/groups/supplier?group=W1", **sale, effective="2026-02-10")
    admin.send_form("/groups/supplier?group=W1", **sale, effective="2026-02-01")

    assert "first of a month" in text_of(refused)
    assert [row["supplier"] for row in live.facts("groups", group="W1")] == ["Acme", "Birch"]
    assert "The beginning Acme" in admin.read("/groups?edit=W1")
