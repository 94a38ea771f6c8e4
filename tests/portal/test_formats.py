import pytest

from api.portal.formats import setting
from balancing.words import prose


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("It closed at 2026-01-14 13:00:00 CST.", "It closed at Jan 14, 2026, 13:00 CST."),
        ("From 2026-01-14 10:00:42 CST", "From Jan 14, 2026, 10:00:42 CST"),
        ("2026-01-02 to 2026-01-09 (2026-01)", "Jan 2, 2026 to Jan 9, 2026 (January 2026)"),
    ],
)
def test_a_message_has_its_dates_as_the_pages_write_them(message, shown):
    assert prose(message) == shown


@pytest.mark.parametrize(
    "message",
    [
        "Write a day as 2026-01-15.",
        "reads-2026-01-15.csv and 2026-01-15.csv",
        "S-2026-01-00001",
        "2026-02-30 is not a day.",
    ],
)
def test_names_and_examples_stay_as_they_are(message):
    assert prose(message) == message


def test_a_tariffs_setting_is_named_in_words():
    assert setting("ofo_cashout.tiers.1.up_to_pct") == "OFO cash-out, tiers, 1, up to (%)"
