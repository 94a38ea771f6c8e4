from datetime import date

import pytest

from balancing.errors import BadInput
from balancing.tariff.files import load_tariffs
from balancing.tariff.parse import parse_tariffs
from tests.support.cli import citygate

TEXTS = load_tariffs().texts


def changed(file, old, new):
    assert old in TEXTS[file]
    return TEXTS | {file: TEXTS[file].replace(old, new, 1)}


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        (
            "d50.toml",
            '{ value = 40, assumed = "Rate A1" }',
            "40",
            "charges.amr.amount: a figure needs its source",
        ),
        ("d50.toml", "value = 40,", 'value = 40, filed = "x",', "exactly one of filed, assumed"),
        ("d50.toml", "0.1663", "0.1663001", "more than 6 decimals"),
        ("d50.toml", "0.1663", "nan", "finite number"),
        ("d50.toml", "prorate", "pro_rate", "customer_charge.pro_rate: is not a known key"),
        ("d50.toml", '"westfield"', '"eastfield"', "no readable tariff has the id 'eastfield'"),
        ("d50.toml", 'id = "D50"', 'id = "225"', "is taken by 225.toml"),
        ("d50.toml", "[[version]]", "[[version]", "is not valid TOML"),
        ("225.toml", 'priced_as = "delivery"', 'priced_as = "supply"', "must name a per_therm"),
        ("steam-2.toml", '"calendar_month"', '"reads"', "demand needs period"),
        ("steam-2.toml", '"energy"]', '"riders"]', "only charges that stand above it"),
        ("westfield.toml", "value = 20,", "value = 9,", "up_to_pct must rise"),
        ("westfield.toml", '"highest"', '"dearest"', "no price is named 'dearest'"),
        ("westfield.toml", '"highest"', '"day"', "a monthly cash-out cannot use 'day'"),
        ("westfield.toml", "America/Chicago", "America/Westfield", "day.zone"),
    ],
)
def test_a_fault_names_its_file_place_and_cause(file, old, new, cause):
    with pytest.raises(BadInput) as refusal:
        parse_tariffs(changed(file, old, new))

    assert any(fault.file == file and cause in fault.cause for fault in refusal.value.faults)


def test_a_version_states_only_what_changes_and_a_season_only_its_months():
    later = """
[[version]]
effective = 2026-01-16
until = 2026-12-31
delivery_imbalance = false
seasons.summer = { months = [6, 7], retention.percent = { value = 1, filed = "Sheet" } }
"""
    tariff = parse_tariffs(TEXTS | {"westfield.toml": TEXTS["westfield.toml"] + later}).tariffs[
        "westfield"
    ]

    spans = tariff.spans(date(2026, 1, 1), date(2027, 6, 1))

    assert [
        (str(span.last_day), str(span.terms.retention.percent), bool(span.terms.delivery_imbalance))
        for span in spans
    ] == [
        ("2026-01-15", "1.5", True),
        ("2026-05-31", "1.5", False),
        ("2026-07-31", "1", False),
        ("2026-12-31", "1.5", False),
    ]
    assert tariff.on(date(2023, 4, 13)) is None


def test_show_marks_each_figure():
    shown = [line.split() for line in citygate("tariff", "show", "D50").out.splitlines()]

    assert ["charges.amr.amount", "40", "assumed", "Rate", "A1"] in shown
    assert ["charges.delivery.rate", "0.1663", "filed"] in [line[:3] for line in shown]
    assert "0.1663" not in citygate("tariff", "show", "D50", "--assumed").out
    assert citygate("tariff", "show", "D51").status == 2


def test_a_copy_checks_clean_until_it_is_broken_and_is_never_overwritten(tmp_path):
    assert citygate("tariff", "copy", tmp_path).status == 0
    assert citygate("tariff", "check", tmp_path).status == 0
    for name in ("d50.toml", "225.toml"):
        (tmp_path / name).write_text(TEXTS[name].replace("prorate", "prorated"))

    run = citygate("tariff", "check", tmp_path)

    assert run.status == 2 and "d50.toml" in run.err and "225.toml" in run.err
    assert citygate("tariff", "copy", tmp_path).status == 2
