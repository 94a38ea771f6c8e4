import pytest

from tests.support.month_files import MonthFiles, daily

STOPS_ON_THE_TENTH = {
    name: daily("W1,{day},P,200", last="2026-01-09") for name in ("nominations", "deliveries")
}


def defaults(files):
    files.settle()
    return [row["first_day"] for row in files.rows("defaults")]


def test_customers_move_on_the_fourth_day(tmp_path):
    files = MonthFiles.mill(tmp_path, **STOPS_ON_THE_TENTH)

    assert defaults(files) == ["2026-01-13"]
    assert files.lines("last_resort") == [("37430", "0.75", "28072.50")]
    assert files.lines("switching") == []


@pytest.mark.parametrize("dated", ["2026-01-12", "2026-01-13"])
def test_a_default_set_aside_starts_the_count_again(tmp_path, dated):
    decision = [f"W1,{dated},default set aside,Pipeline outage,Gas control"]

    assert defaults(MonthFiles.mill(tmp_path, **STOPS_ON_THE_TENTH, decisions=decision)) == [
        "2026-01-16"
    ]


@pytest.mark.parametrize("party", ["W1", "M1"])
def test_without_last_resort_the_company_supplies(tmp_path, party):
    decision = [f"{party},2026-01-13,last resort unavailable,No gas,Gas control"]
    files = MonthFiles.mill(tmp_path, **STOPS_ON_THE_TENTH, decisions=decision)

    files.settle()

    assert (files.lines("last_resort"), files.lines("supply")[0][0]) == ([], "37430")


def test_an_opening_count_brings_the_default_forward(tmp_path):
    nothing = {"nominations": [], "deliveries": [], "go_live": ["2026-01-01"]}
    files = MonthFiles.mill(tmp_path, **nothing, openings=["W1,2026-01-01,,2"])

    assert defaults(files) == ["2026-01-02"]
    assert "without ever having nominated" in files.reasons("warnings")["W1"]


def test_a_delivery_not_yet_reported_holds_and_does_not_default(tmp_path):
    files = MonthFiles.mill(tmp_path, deliveries=STOPS_ON_THE_TENTH["deliveries"])

    assert defaults(files) == []
    assert files.reasons() == {"W1": "no delivery is reported at P for 2026-01-10 and 21 more days"}


def test_starting_service_with_a_supplier_is_no_switch(tmp_path):
    files = MonthFiles.mill(
        tmp_path,
        meters=["M1,Mill,D50,,yes,,2026-01-10,"],
        reads=daily("M1,{day},{day},1970,therm", first="2026-01-10"),
    )

    assert files.settle().status == 0
    assert files.lines("switching") == []
