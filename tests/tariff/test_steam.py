"""Steam Rate 2 (rules 24 to 27), on meters whose service is the last two days of June."""

from datetime import date, datetime, timedelta

import pytest

from balancing.rules.receivables.late_charge import late_charge
from tests.support.cli import SCENARIOS, citygate, rows
from tests.support.folders import Settled, example_text, write_inputs, write_tariffs
from tests.support.live import example_book

RIDERS = """
[version.charges.rider_1]
kind = "per_therm"
description = "Rider 1, fuel cost"
rate = { value = 0.10, assumed = "Page 201" }

[version.charges.rider_2]
kind = "percent"
description = "Rider 2"
percent = { value = 2, assumed = "Page 202" }
of = ["demand", "energy"]

[version.charges.sales_tax]
kind = "percent"
description = "Sales tax"
percent = { value = 7, assumed = "State sales tax" }
tax = true
"""


def meter(name, **more):
    return {"meter": name, "customer": "C", "rate": "steam-2", "first_day": "2026-06-29"} | more


def run_of(name, start, minutes, therms):
    first = datetime.fromisoformat(start)
    return [
        {"meter": name, "start": (first + timedelta(minutes=minutes * n)).isoformat()}
        | {"minutes": minutes, "therms": used}
        for n, used in enumerate(therms)
    ]


def june(name, minutes, peak=(), usual=1):
    """The peak starts with the second interval, so it is not on the clock's half hour."""
    rest = 2 * 24 * 60 // minutes - len(peak) - 1
    return run_of(name, "2026-06-29T00:00", minutes, [usual, *peak, *[usual] * rest])


def settle(tmp_path, meters, intervals, *options):
    folder = write_inputs(tmp_path / "in", meters=meters, intervals=intervals)
    return Settled(folder, "2026-06", tmp_path / "out", *options)


def demand(settled):
    return {line["meter"]: line["quantity"] for line in settled.rows("bills", code="demand")}


def test_demand_is_the_highest_30_minutes_or_for_a_fluctuating_meter_its_three_peaks(tmp_path):
    peak = [20, 2, 15, 2, 4, 10]
    apart = june("F", 5, peak)
    apart[100]["therms"] = 30  # the highest interval of all, but outside the highest 30 minutes
    meters = [meter("P"), meter("F", fluctuating="yes")]
    settled = settle(tmp_path, meters, june("P", 5, peak) + apart)
    assert demand(settled) == {"P": "106", "F": "180"}  # 53 × 2; (20 + 15 + 10) / 3 × 12


def test_intervals_too_long_or_with_a_gap_hold_that_bill_alone(tmp_path):
    meters = [meter("hourly"), meter("gap"), meter("fine")]
    meters += [meter("quarters", fluctuating="yes"), meter("tens", fluctuating="yes")]
    intervals = june("hourly", 60) + june("gap", 30)[:-1] + june("fine", 30)
    settled = settle(tmp_path, meters, intervals + june("quarters", 15) + june("tens", 10))
    assert settled.run.status == 3
    assert settled.holds == {
        "hourly": "demand needs intervals of at most 30 minutes, not 60",
        "quarters": "demand needs intervals of at most 10 minutes, not 15",
        "gap": "intervals do not cover 2026-06-30",
    }
    assert demand(settled) == {"fine": "2", "tens": "6"}  # the contract's 50 is no floor


def test_the_ratchet_is_75_percent_of_the_highest_measured_in_the_11_months_before(tmp_path):
    earlier = {"eleven": "2025-07-01T00:00", "twelve": "2025-06-30T23:30", "higher": "2026-05-05"}
    intervals = [row for name, start in earlier.items() for row in run_of(name, start, 30, [100])]
    intervals += june("eleven", 30, [30]) + june("twelve", 30, [30]) + june("higher", 30, [80])
    settled = settle(tmp_path, [meter(name) for name in earlier], intervals)
    assert demand(settled) == {"eleven": "150", "twelve": "60", "higher": "160"}


def test_riders_from_a_tariff_file_come_on_top_of_the_minimum_and_tax_spares_the_exempt(tmp_path):
    tariffs = write_tariffs(tmp_path / "t", {"steam-2.toml": example_text("steam-2.toml") + RIDERS})
    meters = [meter("taxed"), meter("exempt", tax_exempt="yes")]
    intervals = june("taxed", 30, usual=5) + june("exempt", 30, usual=5)
    settled = settle(tmp_path, meters, intervals, "--tariffs", tariffs)
    before_tax = {
        "customer_charge": "560.05",
        "demand": "1651.60",
        "energy": "162.68",
        "minimum": "3907.30",  # these four make 6,281.63
        "rider_1": "48.00",
        "rider_2": "36.29",
    }
    assert settled.amounts("bills", meter="exempt") == before_tax
    assert settled.amounts("bills", meter="taxed") == before_tax | {"sales_tax": "445.61"}


@pytest.mark.parametrize(("unpaid", "charge"), [(1000_00, 30_21), (3_00, 30), (2_00, 20), (0, 0)])
def test_the_late_charge_is_10_percent_of_the_first_3_dollars_and_3_of_the_rest(unpaid, charge):
    payment = example_book().rates["steam-2"].on(date(2026, 6, 1)).payment
    assert (int(payment.days), late_charge(unpaid, payment.late_charge)) == (17, charge)


def test_steam_is_imported_issued_and_verified_and_a_corrected_peak_adjusts_its_ratchet(
    database, tmp_path
):
    def issue(folder, name):
        assert citygate("import", folder).status == 0
        issued = citygate("issue", "--month", "2026-06", "--out", tmp_path / name)
        assert issued.status == 0, issued.err
        return tmp_path / name

    def lines(path):
        return {(row["meter"], row["code"], row["amount"]) for row in rows(path / "bills.csv")}

    case = SCENARIOS / "steam"
    assert lines(issue(case / "input", "first")) == lines(case / "expected")
    higher = write_inputs(tmp_path / "in", intervals=run_of("S1", "2026-05-20T10:00", 30, [110]))
    [adjustment] = rows(issue(higher, "second") / "adjustments.csv")
    # 75% of 220 is 165 therms an hour, 15 more than was billed.
    assert [adjustment[n] for n in ("party", "code", "amount")] == ["S1", "demand", "2477.40"]
    assert citygate("verify").status == 0
