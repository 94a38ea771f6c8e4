from datetime import UTC, date, datetime, time

import pytest

from balancing.gasday import GasClock, Month, add_business_days, add_months

CENTRAL = GasClock("America/Chicago", time(9))


@pytest.mark.parametrize(
    ("day", "hours"), [(date(2026, 3, 7), 23), (date(2026, 10, 31), 25), (date(2026, 3, 8), 24)]
)
def test_a_gas_day_has_the_hours_that_really_pass(day, hours):
    assert CENTRAL.hours(day) == hours


@pytest.mark.parametrize(
    ("moment", "day"),
    [
        ("2026-02-01T14:00:00Z", "2026-01-31"),
        ("2026-03-08T13:59:59Z", "2026-03-07"),
        ("2026-03-08T14:00:00Z", "2026-03-08"),
        ("2026-11-01T14:59:59Z", "2026-10-31"),
        ("2026-11-01T15:00:00Z", "2026-11-01"),
    ],
)
def test_a_moment_belongs_to_the_gas_day_that_began_at_nine(moment, day):
    assert str(CENTRAL.gas_day(datetime.fromisoformat(moment))) == day


def test_moments_come_back_in_utc():
    assert CENTRAL.start(date(2026, 7, 1)) == datetime(2026, 7, 1, 14, tzinfo=UTC)


def test_months_count_across_years():
    assert (str(Month(2026, 1) - 11), Month(2028, 2).last_day.day) == ("2025-02", 29)


@pytest.mark.parametrize("text", ["2026-13", "2026-1", "January", "0001-01", "2026-01-01"])
def test_what_is_not_a_month_is_refused(text):
    with pytest.raises(ValueError, match="write it as 2026-01"):
        Month.parse(text)


def test_business_days_skip_weekends_and_holidays():
    assert add_business_days(date(2026, 12, 24), 1, [date(2026, 12, 25)]) == date(2026, 12, 28)
    assert add_business_days(date(2026, 12, 28), -1) == date(2026, 12, 25)


def test_months_are_added_to_a_day_as_far_as_the_month_goes():
    assert add_months(date(2026, 1, 31), 1) == date(2026, 2, 28)
    assert add_months(date(2026, 1, 15), -13) == date(2024, 12, 15)
