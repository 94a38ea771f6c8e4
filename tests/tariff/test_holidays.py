import re
from datetime import date

import pytest

from balancing.errors import BadInput
from balancing.gasday import add_business_days, days
from balancing.services.admin.holiday_watch import watch_holidays
from balancing.tariff.parse import parse_tariffs
from tests.support.live import example_book


def book_with(lines):
    texts = example_book().texts
    text = re.sub(r"(?s)holiday_rules.country.*?\]", lines, texts["westfield.toml"])
    return parse_tariffs(texts | {"westfield.toml": text})


def days_off(book):
    return book.tariffs["westfield"].on(date(2026, 1, 1)).month_end.days_off


def test_the_examples_holidays_never_run_out():
    off = days_off(example_book())
    found = [f"{d:%m-%d}" for d in days(date(2027, 1, 1), date(2027, 12, 31)) if d in off]
    assert " ".join(found) == "01-01 05-31 07-04 07-05 09-06 11-25 12-24 12-25 12-31"
    assert add_business_days(date(2028, 11, 22), 1, off) == date(2028, 11, 24)


def test_rules_and_a_list_add_up():
    off = days_off(book_with('holidays = [2026-12-24]\nholiday_rules.country = "US"'))
    assert [date(2026, *on) in off for on in ((12, 23), (12, 24), (11, 11))] == [False, True, True]


@pytest.mark.parametrize(
    ("rules", "told"),
    [('country = "Ohio"', "such as US"), ('country = "US", names = ["Xmas"]', "Christmas Day")],
)
def test_an_unknown_place_or_name_is_refused(rules, told):
    with pytest.raises(BadInput, match=told):
        book_with(f"holiday_rules = {{ {rules} }}")


def test_a_list_still_works_alone_and_staff_are_warned_before_it_runs_out(live):
    live.restart(book_with("holidays = [2026-12-25, 2027-12-24]"))
    off = days_off(live.ctx.book)
    assert date(2027, 12, 24) in off and date(2028, 12, 25) not in off
    for day, warned in (("2027-10-02", 0), ("2027-10-03", 1), ("2027-10-20", 1), ("2028-01-05", 2)):
        live.clock.set(f"{day} 12:00")
        watch_holidays(live.ctx)
        assert len(live.notices("settlement", "holidays")) == warned
    assert "lists no holiday after 2027" in live.notices("admin", "holidays")[0]
