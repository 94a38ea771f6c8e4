"""Philadelphia Gas Works. Each amount is worked out from the sheet.

The index is $4 but for five days at $5 to $9 and five at $3 to $1, so its mean is $4.1613.
Of 1,000 Dth, 980 are left.
"""

import pytest

from tests.support.filed import Pool

INDEX = dict.fromkeys(range(1, 32), 4) | dict(enumerate([5, 6, 7, 8, 9, 3, 2.5, 2, 1.5, 1], 11))


def pgw(root, costs=(3, 5)):
    return Pool(root, "pgw", (1000, 980), {"pgw": INDEX, "pgw-cost": dict(enumerate(costs, 1))})


def test_the_daily_surcharge_moves_no_gas_and_the_pool_pays_its_fee(tmp_path):
    pool = pgw(tmp_path).group({3: (1000, 1180), 4: (1000, 830), 5: (1000, 1078)}).settle()
    # (200 − 98) + (150 − 98) at $0.50. The month is 148 short, at the average.
    assert pool.statement() == {
        "cashout": "615.87",
        "daily_surcharge": "77.00",
        "pool_fee": "150.00",
    }
    assert "band 2 runs from 98 on" in pool.prove()["G", "daily_surcharge"].lower()


@pytest.mark.parametrize(
    ("costs", "short", "long"),
    # 1,063.3 Dth at the average, and 486.7 at 125% of $7 or 75% of $2.
    # With the second costs, those go at 150% of $6 or 75% of $1.
    [((3, 5), "8683.34", "-5154.76"), ((1, 6), "8805.01", "-4789.74")],
)
def test_the_outer_tier_takes_five_days_or_the_companys_own_cost(tmp_path, costs, short, long):
    pool = (
        pgw(tmp_path, costs).group(usual=(1000, 1030)).group(name="L", usual=(1000, 930)).settle()
    )
    assert (pool.statement()["cashout"], pool.statement("L")["cashout"]) == (short, long)


def test_the_last_month_prices_the_inner_tier_on_two_days(tmp_path):
    pool, end = pgw(tmp_path), "2022-01-31"
    pool.group({3: (1000, 1030)}, until=end).group({3: (1000, 930)}, "L", until=end)
    pool.group({3: (1000, 1030)}, "Stays").settle()
    amounts = [pool.statement(group)["cashout"] for group in ("G", "L", "Stays")]
    assert amounts == ["425.00", "-62.50", "208.07"]  # 50 Dth at $8.50, $1.25 and the average
    assert "the mean of the 2 highest" in pool.prove()["G", "cashout"]


def test_an_ofo_costs_25_dollars_and_the_index_or_the_excess_gas(tmp_path):
    pool = pgw(tmp_path).group({15: (1000, 1030)}).group({15: (1000, 930)}, "L")
    pool.ofo("both", 15, tolerance=0).cost("ofo", 15, 2000, group="L").settle()
    assert pool.statement()["ofo_noncompliance"] == "1700.00"  # 50 × (9 + 25)
    assert pool.statement("L") == {
        "ofo_noncompliance": "1250.00",
        "daily_cashout": "0.00",  # and nothing is left for the month to pay for
        "pool_fee": "150.00",
        "ofo_cost": "750.00",
    }
    assert "$25" in pool.prove()["G", "ofo_noncompliance"]


def test_a_daily_trade_lifts_the_surcharge(tmp_path):
    pool = pgw(tmp_path).group({3: (1000, 1180)}).group({3: (1000, 780)}, "L")
    assert pool.trade("L", "G", 200, day=3).settle().statement() == {"pool_fee": "150.00"}
