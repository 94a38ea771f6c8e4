"""Wisconsin Gas. Each amount is worked out from the sheet.

With their adders the indices are $3.161, $4.074, $5.019 and $6.025. So an overtake is priced at
$5.522 and an undertake at $3.6175.
"""

from tests.support.filed import Pool

PRICES = {"emerson": 3, "dawn": 4, "ventura": 5, "chicago": 6}


def wisconsin(root, **options):
    return Pool(root, "wisconsin-gas", (1000, 1000), PRICES, **options)


def test_each_day_is_cashed_in_full_on_two_of_the_indices(tmp_path):
    pool = wisconsin(tmp_path).group({5: (800, 1000)}).group({5: (1200, 1000)}, "L").settle()
    assert pool.statement() == {"daily_cashout": "1167.10"}  # 200 × 5.522 + 150 × 0.418
    assert pool.statement("L") == {"daily_cashout": "-723.50"}


def test_a_constraint_has_two_stages_and_costs_are_shared(tmp_path):
    pool = wisconsin(tmp_path).group({5: (900, 1000), 6: (900, 1000)}).group({6: (700, 1000)}, "H")
    pool.ofo("short", 5, tolerance=0).ofo("short", 6, tolerance=0, stage="exposed")
    pool.cost("incremental", 6, 800, direction="short").cost("pipeline", 7, 50).settle()
    assert pool.statement()["ofo_noncompliance"] == "12500.00"  # 1,000 therms at $2.50 and at $10
    assert [pool.statement(group)["incremental_cost"] for group in "GH"] == ["200.00", "600.00"]
    assert ("wisconsin-gas", "cost_unbilled") in pool.warnings()  # nobody was out on the 7th


def test_tf_4_goes_by_the_day_and_the_therm_with_a_negotiated_credit(tmp_path):
    pool = wisconsin(tmp_path).group().terms("M-G", interruption_credit_pct=15).settle()
    assert pool.bill() == {
        "facilities": "527.00",
        "distribution": "28024.00",
        "balancing": "310.00",
        "interruption_credit": "-4203.60",
    }


def test_class_6_pays_each_day_for_the_highest_day_of_twelve_months(tmp_path):
    pool = wisconsin(tmp_path, since="2021-01", rate="wisconsin-gas-tf-6")
    pool.group({"2021-01-31": (3000, 3000), "2021-02-01": (2000, 2000)}).settle()
    assert pool.bill()["demand"] == "2480.00"  # 20,000 therms × 31 days × 0.0040
    assert "from 2021-02-01 to 2022-01-31: 20,000 therm" in pool.prove()["M-G", "demand"]
