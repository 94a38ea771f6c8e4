"""Piedmont, Tennessee. Each amount is worked out from the sheet.

The weeks that begin in January blend to $3, $4 and $8, and the one before it to $20.
"""

from tests.support.filed import Pool

WEEKS = {
    "tenn-500": {"2021-12-27": 20, 3: 2, 10: 5, 17: 8},
    "tenn-800": {"2021-12-27": 20, 3: 4, 10: 3, 17: 8},
}


def piedmont(root, prices=(), **options):
    return Pool(root, "piedmont-tennessee", (100, 100), WEEKS | dict(prices), **options)


def test_the_whole_imbalance_goes_at_the_tier_that_it_reaches(tmp_path):
    # Of 3,100 Dth used, 2% is 62. Prices: 5.30 and 8.30 when short, 5.05 and 3.05 when long.
    expected = {-2: "328.60", -5: "1415.15", -10: "3087.60", -15: "5017.35", -20: "7204.40"}
    expected |= {-21: "8104.95", 2: "-313.10", 5: "-425.48", 10: "-756.40", 15: "-992.78"}
    expected |= {20: "-1134.60", 21: "-992.78"}
    pool = piedmont(tmp_path)
    for percent in expected:
        pool.group(name=f"P{percent}", usual=(100 + percent, 100))
    pool.settle()
    assert {percent: pool.statement(f"P{percent}")["cashout"] for percent in expected} == expected


def test_tax_a_pipeline_penalty_and_a_one_off_charge_reach_the_statement(tmp_path):
    pool = piedmont(tmp_path).group(usual=(98, 100), gross_receipts_pct="1.5")
    pool.add("charges", group="G", date="2022-01-09", description="Telemetry", amount=40)
    pool.cost("pipeline", 9, 75).settle()
    assert pool.statement() == {
        "cashout": "328.60",
        "one_off": "40.00",
        "pipeline_penalty": "75.00",
        "tax": "4.93",
    }
    assert pool.warnings() == set()
    assert "over 3 published days" in pool.prove()["G", "cashout"]


def test_rate_314_has_four_blocks_and_a_towns_fee(tmp_path):
    pool = piedmont(tmp_path).group(usual=(400, 400)).terms("M-G", franchise_pct="6.49").settle()
    # 1,874.40 + 2,511.50 + 4,048.00 + 34,000 × 0.03031.
    assert pool.bill() == {
        "customer_charge": "800.00",
        "delivery": "9464.44",
        "franchise_fee": "666.16",
    }


def test_overrun_and_emergency_gas_take_the_higher_index_and_a_gap_the_mean(tmp_path):
    prices = {"tenn-z6": {1: 5, 4: 4, 7: 8, 10: 12, 20: 3}, "tenn-z6-bidweek": {1: 6}}
    pool = piedmont(tmp_path, prices).group().curtail(7, 8, therms=900)
    pool.terms("M-G", 20, emergency_service=1).terms("M-G", 21, emergency_service=0).settle()
    assert pool.bill()["curtailment"] == "480.00"  # 100 × (1.50 + 0.80) + 100 × (1.50 + 1.00)
    assert pool.bill()["emergency_gas"] == "1600.00"  # 1,000 × (1.00 + 0.60)
    assert "$1.50 a therm + $10.00 a Dth" in pool.prove()["M-G", "curtailment"]


def test_rate_313_bills_last_winters_highest_day_from_june(tmp_path):
    def demand(month, **terms):
        pool = piedmont(
            tmp_path / month, month=month, since="2021-03", rate="piedmont-tennessee-firm"
        )
        pool.group({"2021-03-31": (300, 300), "2021-04-01": (500, 500)}).terms("M-G", **terms)
        return pool

    assert demand("2021-06").settle().bill()["demand"] == "4984.89"  # 3,000 × 1.66163
    assert demand("2021-04", billing_demand=500).settle().bill()["demand"] == "830.82"
    unknown = demand("2021-05").settle(holds=["M-G"])
    assert "nothing is on file to work out billing_demand" in unknown.settled.holds["M-G"]


def test_standby_sales_are_at_the_bid_week_blend(tmp_path):
    prices = {"tenn-500-bidweek": {1: 4}, "tenn-800-bidweek": {1: 5}}
    pool = piedmont(tmp_path, prices, rate="piedmont-tennessee-firm")
    pool.group(dict.fromkeys([30, 31], (0, 100)), until="2022-01-29").terms(
        "M-G", billing_demand=500
    )
    assert pool.settle().bill()["standby"] == "910.00"  # 200 Dth × (4.50 + 0.05)
