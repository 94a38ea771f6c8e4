"""Rules 6 and 7: nominations that are not on file are unknown, and not failures."""

import pytest

from tests.support.month_files import MonthFiles, daily

UNTIL_THE_NINTH = daily("W1,{day},P,200", last="2026-01-09")


def codes(files, name="holds"):
    return {(row["party"], row["code"]) for row in files.rows(name)}


def test_gas_with_no_nomination_holds_the_default_and_what_it_would_change(tmp_path):
    files = MonthFiles.mill(tmp_path, nominations=UNTIL_THE_NINTH)

    assert files.settle().status == 3
    assert files.rows("defaults") == files.rows("bills") == []
    assert codes(files) == {("W1", "default_unconfirmed"), ("M1", "default_unconfirmed")}
    assert "delivered on 2026-01-10 with no nomination" in files.reasons()["M1"]
    assert ("All groups", "nominations_stop") in codes(files, "warnings")


@pytest.mark.parametrize(
    "evidence",
    [
        {"decisions": ["W1,2026-01-12,default confirmed,It never nominated,Gas control"]},
        {"go_live": ["2026-01-10"]},
    ],
)
def test_a_confirmation_or_being_live_lets_the_default_stand(tmp_path, evidence):
    files = MonthFiles.mill(tmp_path, nominations=UNTIL_THE_NINTH, **evidence)

    assert files.settle().status == 0
    assert [row["first_day"] for row in files.rows("defaults")] == ["2026-01-13"]
    assert files.lines("last_resort") == [("37430", "0.75", "28072.50")]


def test_one_day_before_going_live_is_enough_to_hold_it(tmp_path):
    files = MonthFiles.mill(tmp_path, nominations=UNTIL_THE_NINTH, go_live=["2026-01-11"])

    files.settle()

    assert ("M1", "default_unconfirmed") in codes(files)


def test_two_days_of_gas_with_no_nomination_are_warned_of(tmp_path):
    files = MonthFiles.mill(tmp_path, nominations=daily("W1,{day},P,200", but=(5, 6)))

    assert files.settle().status == 0
    assert codes(files, "warnings") == {("W1", "unnominated_gas")}


def march(tmp_path, january, **tables):
    """March is complete, and nobody nominated in February."""
    spring = daily("W1,{day},P,200", "2026-03-01", "2026-03-31")
    flows = dict.fromkeys(("nominations", "deliveries"), january + spring)
    return MonthFiles.mill(tmp_path, "2026-03", **flows | tables)


def test_a_month_off_record_breaks_a_run_of_failure_days(tmp_path):
    files = march(tmp_path, daily("W1,{day},P,200", last="2026-01-29"))

    assert files.settle(month="2026-03").status == 0
    assert files.lines("supply") == []
    assert codes(files, "warnings") == {("All groups", "history_gap")}


def test_a_live_month_with_no_nominations_is_on_record(tmp_path):
    files = march(tmp_path, daily("W1,{day},P,200"), go_live=["2026-01-01"])

    files.settle(month="2026-03")

    assert files.lines("supply") == [("61070", "0.55", "33588.50")]


def test_an_earlier_months_default_is_named_when_it_changes_a_bill(tmp_path):
    files = march(tmp_path, UNTIL_THE_NINTH)

    run = files.settle(month="2026-03")

    assert "a default on 2026-01-12 ended its enrollments" in run.out
    assert files.reasons("warnings")["W1"].endswith("changes the bills of M1")


def test_only_the_carry_is_held_across_a_gap_until_the_books_open_again(tmp_path):
    school = {"groups": ["W1,Acme,indiana-north"], "meters": ["M1,School,225,1,yes,,,"]}
    files = march(tmp_path, daily("W1,{day},P,200"), **school)

    files.settle(month="2026-03")
    assert codes(files) == {("W1", "carry_not_on_record")}
    assert "openings.csv" in files.reasons()["W1"]

    assert files.put(openings=["W1,2026-03-01,0,0"]).settle(month="2026-03").status == 0
    assert ("All groups", "history_gap") not in codes(files, "warnings")
