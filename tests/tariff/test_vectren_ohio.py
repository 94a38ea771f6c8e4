"""Vectren Ohio. Each amount is worked out from the sheet, at an index of $4.

A shortfall is then priced from $4.30 and a surplus from $4.05. Of 1,000 Dth, 990 are left.
"""

import pytest

from balancing.gasday import DAY
from tests.support.filed import Pool
from tests.support.folders import example_text, write_tariffs

SHORT, LONG = (500, 1000), (1500, 1000)  # 505 short and 485 long


@pytest.fixture
def pool(tmp_path):
    return Pool(tmp_path, "vectren-ohio", (1000, 990), {"tco": 4})


def test_daily_tiers_the_monthly_rest_nomination_errors_and_tax(pool):
    pool.group({5: (*SHORT, 520)}).group({5: LONG}, "L").settle()
    # 100 × 4.515 + 255 × 5.16; the carried 150 at the over-delivery charge; 20 × 0.50.
    assert pool.statement() == {
        "delivery_imbalance": "10.00",
        "daily_cashout": "1767.30",
        "cashout": "607.50",
        "tax": "118.00",  # 4.948% of 2,384.80
    }
    # 100 × 3.645 + 235 × 3.0375, and no tax on what the company pays.
    assert pool.statement("L") == {"daily_cashout": "-1078.31", "cashout": "-607.50"}


def test_monthly_tiers_go_by_slice(pool):
    # Nothing is cashed by the day, as every day is within 15%; a trade then widens the month's gap.
    pool.group(usual=(900, 1000)).group(name="L", usual=(1100, 1000)).trade("G", "L", 2000).settle()
    # 5,379 short of 31,000: 1,550 × 4.05 + 3,100 × 4.515 + 729 × 5.16.
    assert pool.statement() == {"cashout": "24035.64", "trading": "10.00", "tax": "1189.78"}
    # 4,759 long: 1,550 × 4.05 + 3,100 × 3.645 + 109 × 3.0375.
    assert pool.statement("L") == {"cashout": "-17908.09"}


def test_an_ofo_changes_the_daily_table_on_both_sides(pool):
    pool.group({5: SHORT, 9: SHORT}).group({5: LONG, 9: LONG}, "L")
    pool.ofo("short", 5).ofo("long", 9).settle()
    # Cold: 455 × 4.30 and 455 × 10. Warm: 100 × 4.515 + 155 × 5.16.
    assert pool.statement()["daily_cashout"] == "3207.80"
    assert pool.statement()["ofo_noncompliance"] == "4550.00"
    # Cold: 100 × 3.645 + 135 × 3.0375. Warm: 435 × 4.05 and 435 × 10.
    assert pool.statement("L")["daily_cashout"] == "-2536.31"
    assert pool.statement("L")["ofo_noncompliance"] == "4350.00"
    assert "a flow order forbids being short" in pool.prove()["G", "daily_cashout"]


@pytest.mark.parametrize(
    ("first", "last", "amount"),
    [(1, 11, "-11173.95"), (1, 10, "-10684.31"), (25, 27, "-11173.95"), (24, 26, "-10684.31")],
)
def test_opposing_ofos_drop_the_months_premium(pool, first, last, amount):
    # 2,759 long: all at 4.05, or else 1,550 × 4.05 + 1,209 × 3.645.
    pool.group(usual=(1100, 1000)).ofo("short", first, last).settle()
    assert pool.statement() == {"cashout": amount}


def test_the_37th_day_out_of_balance_makes_the_next_twelve_months_dearer(tmp_path):
    def settled(month, breaches):
        pool = Pool(
            tmp_path / f"{month}-{breaches}",
            "vectren-ohio",
            (1000, 990),
            {"tco": 4},
            month,
            "2021-01",
        )
        early = {pool.days[0] + DAY * n: SHORT for n in range(breaches)}
        return pool.group(early | {5: SHORT}).settle()

    dearer = settled("2022-02", 37)  # the 37th was in February 2021
    assert dearer.statement()["daily_cashout"] == "1996.28"  # 100 × 5.16 + 255 × 5.805
    assert "too many days out of balance" in dearer.prove()["G", "daily_cashout"]
    assert settled("2021-03", 36).statement()["daily_cashout"] == "1767.30"
    assert settled("2022-03", 37).statement()["daily_cashout"] == "1767.30"


def test_a_days_imbalance_can_be_traded_and_the_seller_pays_10_dollars(pool):
    pool.group({5: SHORT}).group({5: LONG}, "L").trade("L", "G", 400, day=5).settle()
    assert pool.statement() == {"cashout": "425.25", "tax": "21.04"}  # 105 × 4.05
    assert pool.statement("L") == {"cashout": "-344.25", "trading": "10.00", "tax": "0.49"}
    assert "Sales: 1" in pool.prove()["L", "trading"]


def test_the_companys_cost_replaces_the_ofo_charge_when_it_is_higher(pool):
    pool.group({5: SHORT, 6: SHORT}).ofo("short", 5, 6)
    pool.cost("ofo", 5, 6000, group="G").cost("ofo", 6, 4000, group="G").settle()
    assert pool.statement()["ofo_cost"] == "1450.00"  # 6,000 − 4,550, and nothing for the 6th
    assert "less $4550.00 charged as ofo_noncompliance" in pool.prove()["G", "ofo_cost"]


@pytest.mark.parametrize(
    ("tariff", "amount"), [("vectren-ohio", "15500.00"), ("vectren-ohio-choice", "77500.00")]
)
def test_nominations_outside_a_city_gates_share(tmp_path, tariff, amount):
    pool = Pool(tmp_path, tariff, (1000, 990), {"tco": 4}, rate="vectren-ohio-transport")
    shares = """
[version.nominations]
cycles.timely = { deadline = 13:00:00, day_before = true, flow_starts = 09:00:00 }
points.P.most_pct = { value = 70, assumed = "Posted" }
points.Q.least_pct = { value = 20, assumed = "Posted" }
"""
    names = {"vectren-ohio.toml", "vectren-ohio-transport.toml", f"{tariff}.toml"}
    texts = {name: example_text(name) + shares * (name == f"{tariff}.toml") for name in names}
    pool.tariffs = write_tariffs(tmp_path / "tariffs", texts)
    for day in pool.days:
        pool.add("targets", group="G", gas_day=day, dth=1000)
    # Each day has 300 too many at P and 200 too few at Q.
    assert pool.group().settle().statement()["city_gate"] == amount


def test_choice_pools_pay_for_the_directed_quantity_and_storage_and_share_costs(tmp_path):
    pool = Pool(tmp_path, "vectren-ohio-choice", (1000, 990), {}, rate="vectren-ohio-transport")
    limits = {"most_injection_dth": 150, "most_withdrawal_dth": 60, "least_inventory_dth": 200}
    pool.group({5: (1200, 990), 9: (900, 990)}, storage_dth=5000, **limits)
    pool.group(name="H", usual=(3000, 2970)).ofo("short", 9)
    for day in pool.days:
        pool.add("targets", group="G", gas_day=day, dth=1000)
        pool.add("targets", group="H", gas_day=day, dth=3000)
    month = {"last_day": "2022-01-31"}
    pool.cost("peaking", 1, 1000, **month).cost("system-balancing", 1, -400, **month).settle()
    assert pool.statement() == {
        "ddq": "3000.00",  # 200 × 15
        "ddq_ofo": "3500.00",  # 100 × 35
        "storage": "3045.00",  # 198 in and 99 out: (48 + 39) × 35
        "inventory": "3535.00",  # (200 − 99) × 35
        "peaking": "250.00",
        "tax": "659.57",  # 4.948% of 13,330
        "system_balancing": "-100.00",
    }
    assert ("H", "term_skipped") in pool.warnings()
    assert "The gap from the directed quantity" in pool.prove()["G", "ddq"]


def test_rate_345_with_a_curtailment_and_a_discount(pool):
    pool.group(usual=(100, 99)).group(name="D", usual=(100, 99)).terms(
        "M-D", last_block_rate="0.10"
    )
    pool.curtail(5, therms=900).settle()
    # 30,690 therms: 15,000 × 0.13178 + 15,690 × 0.11966; 90 over the limit; 4.948% of all.
    assert pool.bill() == {
        "customer_charge": "166.00",
        "delivery": "3854.17",
        "curtailment": "270.00",
        "tax": "212.28",
    }
    assert pool.bill("D")["delivery"] == "3545.70"
    assert "by the contract term last_block_rate" in pool.prove()["M-D", "delivery"]
