"""Entering a figure changes that figure from that day, and nothing else."""

from datetime import date
from decimal import Decimal

import pytest

from balancing.errors import BadInput, Refused
from balancing.tariff.differences import differences
from balancing.tariff.editing import FigureEntry, with_figure
from balancing.tariff.parse import parse_tariffs
from tests.support.live import example_book

RATE = """\
kind = "rate"
id = "G1"
name = "General"
day = { zone = "America/Chicago", starts = 09:00:00 }

[[version]]
effective = 2025-01-01
until = 2025-12-31
payment.days = { value = 20, filed = "Sheet 4" }  # from the bill's date

[version.charges.meter]
kind = "fixed"
description = "Meter"
by_meter_group."1.5" = { value = 20, filed = "Sheet 4" }

[version.charges.delivery]
kind = "per_therm"
description = "Delivery"
blocks = [
    { up_to_therms = { value = 100, filed = "Sheet 4" }, rate = { value = 0.30, filed = "4" } },
    { rate = { value = 0.25, filed = "Sheet 4" } },
]

[version.charges.gas]
kind = "supply"
description = "Gas"
source = "company"
monthly.2025-01 = { value = 0.50, filed = "January's filing" }

[version.seasons.winter]
months = [12, 1, 2]
payment.days = { value = 30, filed = "Sheet 5" }

# The second revision.
[[version]]
effective = 2026-02-01
charges.meter.by_meter_group."1.5" = { value = 22, filed = "Sheet 4, revised" }
"""
BOOK = parse_tariffs({"g1.toml": RATE})


def entered(name, day, value="9", book=BOOK, season=None, source="Order 9"):
    entry = FigureEntry(
        "G1", name, date.fromisoformat(day), Decimal(value), "assumed", source, season
    )
    return with_figure(book, entry)


def told(new, old=BOOK):
    return [
        (each.name, each.was, each.now, str(each.first_day), str(each.last_day), *each.months)
        for each in differences(old, new)
    ]


@pytest.mark.parametrize("id_", ["westfield", "225", "steam-2", "nipsco-251"])
def test_any_figure_of_an_example_can_be_corrected_or_entered_from_a_later_day(id_):
    examples = example_book()
    needed = {id_, getattr(examples.schedules[id_], "tariff", None) or id_}
    book = parse_tariffs({examples.files[i]: examples.texts[examples.files[i]] for i in needed})
    version, file = book.schedules[id_].versions[-1], book.files[id_]
    for name, figure in version.terms.figures():
        for day in (version.effective, version.effective.replace(day=27)):
            new = with_figure(book, FigureEntry(id_, name, day, figure.value, "filed", "Order 9"))
            found = [each for each in differences(book, new) if each.name != "version"]
            assert [(f.name, f.first_day, f.now_source) for f in found] == [
                (name, day, "filed: Order 9")
            ]
            lost = set(book.texts[file].splitlines()) - set(new.texts[file].splitlines())
            assert len(lost) <= (day == version.effective)


def test_a_new_version_ends_when_the_one_that_it_divides_did_and_keeps_the_comments():
    new = entered("charges.meter.by_meter_group.1.5", "2025-06-01", "21.50")

    assert told(new) == [
        ("charges.meter.by_meter_group.1.5", "20", "21.50", "2025-06-01", "2025-12-31")
    ]
    assert new.rates["G1"].on(date(2026, 1, 15)) is None
    before, after = RATE.split("# The second")
    assert new.texts["g1.toml"].startswith(before)
    assert new.texts["g1.toml"].endswith("\n\n# The second" + after)


def test_a_correction_keeps_the_comment_on_its_line_and_leaves_a_season_its_own_figure():
    new = entered("payment.days", "2025-01-01")

    assert '= { value = 9, assumed = "Order 9" }  # from the' in new.texts["g1.toml"]
    assert {tuple(row[5:]) for row in told(new)} == {tuple(range(3, 12))}


@pytest.mark.parametrize("day", ["2025-01-01", "2025-12-01", "2026-02-01"])
def test_a_season_and_a_block_can_be_changed_in_any_version(day):
    name = "charges.delivery.blocks.2.rate"
    for season, months in ((None, [12, 7]), ("winter", [12])):
        new = entered(name, day, season=season)
        twice = entered("charges.delivery.blocks.1.rate", day, "8", new, season)
        for month in (12, 7):
            blocks = twice.rates["G1"].on(date(2026, month, 1)).charges["delivery"].blocks
            expected = ["8", "9"] if month in months else ["0.30", "0.25"]
            assert [str(block.rate) for block in blocks] == expected
        assert {row[0] for row in told(new)} - {"version"} == {name}


def test_a_price_given_by_the_month_reaches_only_its_month():
    book = entered("charges.gas.monthly.2025-02", "2025-02-01", "0.60")
    new = entered("charges.gas.monthly.2026-03", "2026-03-01", "0.70", book)

    assert told(new) == [
        ("charges.gas.monthly.2025-02", None, "0.60", "2025-02-01", "2025-02-28"),
        ("charges.gas.monthly.2026-03", None, "0.70", "2026-03-01", "2026-03-31"),
    ]
    assert len(new.rates["G1"].versions) == 2


def test_a_source_stays_text():
    source = 'Sheet "4" }\\ # é'
    new = entered("payment.days", "2025-06-01", source=source)

    assert new.rates["G1"].on(date(2025, 6, 1)).payment.days.source == source


@pytest.mark.parametrize(
    ("name", "day", "value", "cause"),
    [
        ("payment.days", "2026-01-15", "9", "no version in force on 2026-01-15"),
        ("payment.days", "2025-06-01", "9.5", "payment.days"),
        ("payment.dayz", "2025-06-01", "9", "payment.dayz: is not a known key"),
        ("payment", "2025-06-01", "9", "not a figure"),
        ("until", "2025-06-01", "9", "not a figure"),
        ("charges.gas.source", "2025-01-01", "9", "not a figure"),
        ("charges.delivery.blocks.3.rate", "2025-06-01", "9", "not a figure"),
    ],
)
def test_a_wrong_entry_says_why(name, day, value, cause):
    with pytest.raises((BadInput, Refused), match=cause):
        entered(name, day, value)


def test_the_order_of_charges_and_the_hour_of_the_day_are_differences():
    meter, delivery = RATE.index("[version.charges.meter]"), RATE.index("[version.charges.deliv")
    gas = RATE.index("[version.charges.gas]")
    swapped = RATE[:meter] + RATE[delivery:gas] + RATE[meter:delivery] + RATE[gas:]

    found = told(parse_tariffs({"renamed.toml": swapped.replace("09:00", "10:00")}))

    assert {row[0] for row in found} == {"order of charges", "day"}
    assert told(parse_tariffs({"renamed.toml": f"# A comment.\n{RATE}"})) == []
