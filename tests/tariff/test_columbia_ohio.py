"""Columbia Gas of Ohio. Each amount is worked out from the sheet, at an index of $4.

A shortfall is then sold at $5.60 and a surplus bought at $3.20. Of 1,000 Dth, 990 are left.
"""

import pytest

from tests.support.filed import Pool

SURPLUS = {5: (1000, 90)}  # 900 long


def columbia(root, index=4, **options):
    return Pool(root, "columbia-ohio", (1000, 990), {"tco": index}, **options)


@pytest.mark.parametrize(
    ("month", "terms", "kept", "amount"),
    [
        ("2022-01", {"bank_pct": 2}, 400, "-1600.00"),
        ("2022-01", {}, 800, "-320.00"),
        ("2021-11", {"bank_pct": 2}, 200, "-2240.00"),
    ],
)
def test_the_bank_keeps_its_share_of_a_year_and_half_that_in_november(
    tmp_path, month, terms, kept, amount
):
    pool = columbia(tmp_path, month=month).group(SURPLUS, annual_dth=20_000, **terms).settle()
    assert (pool.carried(), pool.statement()) == (kept, {"cashout": amount})


def test_a_shortfall_empties_the_bank_and_the_rest_is_sold_and_taxed(tmp_path):
    pool = columbia(tmp_path, since="2021-12")
    pool.group(
        {"2021-12-05": (1000, 690), 5: (1000, 1490)}, annual_dth=20_000, gross_receipts_pct=5
    )
    assert pool.settle().statement() == {"cashout": "1120.00", "tax": "56.00"}  # 500 − 300
    assert pool.carried() == 0
    assert "130% of $4.00 + $0.40 = $5.60" in pool.prove()["G", "cashout"]


def test_a_surplus_with_no_annual_volume_on_file_is_held(tmp_path):
    pool = columbia(tmp_path).group(SURPLUS, anual_dth=20_000).settle(holds=["G"])
    assert pool.settled.holds == {"G": "it has no contract term annual_dth for 2022-01-31"}
    assert ("G", "term_unread") in pool.warnings()


def test_with_no_bank_each_day_is_cashed_out_and_there_is_no_fee(tmp_path):
    pool = columbia(tmp_path).group({5: (1000, 890), 6: (1000, 1090)}, bank_pct=0).settle()
    assert (pool.statement(), pool.bill()) == ({"daily_cashout": "240.00"}, {})


def test_the_fee_goes_by_level_and_by_the_mcf_and_is_waived_under_an_order(tmp_path):
    pool = columbia(tmp_path)
    for level in "1234":
        pool.group(name=level, usual=(1040, 990), unit="mcf", btu="1.04", bank_pct=level)
    pool.group(name="D", usual=(1040, 9900), unit="ccf", btu="1.04").terms("M-D", bank_fee="0.01")
    pool.ofo("short", 1).settle()
    fees = [pool.bill(group)["bank_fee"] for group in "1234D"]  # on 30 × 990 Mcf
    assert fees == ["246.51", "415.80", "588.06", "763.29", "297.00"]
    assert "no flow order is effective" in pool.prove()["M-2", "bank_fee"]


def test_a_matching_order_costs_the_higher_of_10_dollars_and_the_index(tmp_path):
    pool = columbia(tmp_path, dict.fromkeys(range(1, 32), 4) | {6: 20})
    pool.group({5: (1000, 1090), 6: (1000, 1090)}).ofo("short", 5, 6, tolerance=0).settle()
    assert pool.statement()["ofo_noncompliance"] == "3240.00"  # 100 × 10 + 100 × 22.40
    assert "the higher of $22.40" in pool.prove()["G", "ofo_noncompliance"]


def test_a_flow_order_holds_deliveries_to_a_share_of_the_mdq(tmp_path):
    pool = columbia(tmp_path).group(ofo_pct=80).terms("M-G", mdq_dth=1500)
    assert pool.ofo("short", 5, stage="ofo").settle().statement() == {"ofo_shortfall": "2000.00"}
    assert "OFO volume" in pool.prove()["G", "ofo_shortfall"]


def test_a_transfer_costs_10_dollars_and_pipeline_charges_are_shared_by_shortfall(tmp_path):
    pool = columbia(tmp_path).group(SURPLUS, annual_dth=50_000)
    pool.group({5: (1000, 1090)}, "A").group({5: (1000, 1190)}, "B").trade("G", "A", 100)
    pool.cost("pipeline", 1, 100, last_day="2022-01-31", direction="short").settle()
    assert (pool.statement(), pool.carried()) == ({"transfer_fee": "10.00"}, 800)
    assert pool.statement("A") == {"pipeline_charges": "33.33"}
    assert pool.statement("B") == {"cashout": "1120.00", "pipeline_charges": "66.67"}
    assert "$100.00 × 200 / 300 Dth" in pool.prove()["B", "pipeline_charges"]
