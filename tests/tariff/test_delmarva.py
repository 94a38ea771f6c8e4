"""Delmarva Power. Each amount is worked out from the sheet.

The weekly prices average $4, so the reference is $4.55 in winter and $4.05 in summer. The daily
postings run from $3 to $6. Of 1,000 Dth, 974 are left. An Mcf is 1.035 Dth.
"""

import pytest

from tests.support.filed import Pool

PRICES = {
    "transco-zone-3": {4: 3, 11: 5},
    "transco-zone-6": 6,
    "tetco-m2": 3,
    "tetco-m3": 5,
    "michcon": 4,
}


def delmarva(root, prices=(), **options):
    return Pool(root, "delmarva", (1000, 974), PRICES | dict(prices), **options)


def test_only_a_surplus_carries_and_the_tiers_are_of_deliveries(tmp_path):
    pool = delmarva(tmp_path).group(usual=(1000, 1224)).group(name="L", usual=(1000, 724)).settle()
    # 7,750 short of 31,000: 3,100 at 100%, and 1,550 each at 120%, 130% and 150% of $4.55.
    assert pool.statement()["cashout"] == "42315.00"
    # 1,509.7 carried; 1,590.3 at 100%, and 1,550 each at 80%, 70% and 50%.
    assert (pool.statement("L")["cashout"], str(pool.carried("L"))) == ("-21340.87", "1509.7")
    assert ("G", "term_skipped") in pool.warnings()


def test_summer_transport_and_the_balancing_fee_on_each_day(tmp_path):
    pool = delmarva(tmp_path, month="2021-06").group({5: (1000, 1181), 6: (1000, 870.5)}).settle()
    # 103.5 × 4.05; 200 and 100 Mcf at $0.798; 4.25% of both.
    assert pool.statement() == {"cashout": "419.18", "balancing_fee": "239.40", "tax": "27.99"}


def test_the_running_imbalance_beyond_twice_the_mdq_is_cashed_that_day(tmp_path):
    pool = delmarva(tmp_path).group(dict.fromkeys([5, 6, 7], (1000, 1124)), mdq_dth=100)
    pool.group(dict.fromkeys([5, 6], (1000, 824)), "L").terms("M-L", mdq_dth=100).settle()
    assert pool.statement()["running_cashout"] == "1637.50"  # 100 and 150 at 6 + 0.55
    assert pool.statement()["cashout"] == "910.00"  # the 200 that are left
    assert pool.statement("L")["running_cashout"] == "-270.00"  # 100 at 90% of 3
    assert "come to 350 Dth short at the end of 2022-01-07" in pool.prove()["G", "running_cashout"]


def test_overrun_is_charged_after_a_notice_and_gas_against_an_ofo_is_bought(tmp_path):
    dear = {"tetco-m3": dict.fromkeys(range(1, 32), 5) | {6: 20}}
    over = dict.fromkeys([4, 5, 6], (1000, "1174.9"))  # 103.5 Dth beyond 110%
    pool = delmarva(tmp_path, dear).group(over).terms("G", 5, overrun_notice=1)
    pool.group({9: (1000, "1126.2"), 12: (1000, "821.8")}, "O")
    pool.ofo("short", 9, group="O").ofo("long", 12, group="O").settle()
    assert pool.statement()["overrun"] == "11210.00"  # 100 Mcf at $50, and 103.5 Dth at 3 × $20
    assert pool.statement("O")["ofo_noncompliance"] == "5000.00"  # 100 Mcf beyond 105%
    assert pool.statement("O")["daily_cashout"] == "-460.93"  # 103.5 × 4.55 − 100 × 0.10
    assert "at least $50" in pool.prove()["G", "overrun"]


@pytest.mark.parametrize(
    ("rate", "mdq", "expected"),
    [
        # 3,200 Mcf with a peak of 200: against an MDQ of 100 Mcf, and of 500.
        ("delmarva-transport", "103.5", ["860.71", "3765.40", "1842.30", "1002.88", "317.53"]),
        ("delmarva-large", "517.5", ["1221.62", "5840.50", "487.46", "1002.88", "363.48"]),
    ],
)
def test_a_bill_goes_by_the_metered_mcf_and_the_higher_of_mdq_and_peak(
    tmp_path, rate, mdq, expected
):
    pool = delmarva(tmp_path, rate=rate).group(
        {5: (110, 200)}, usual=(110, 100), unit="mcf", btu="1.08"
    )
    pool.terms("M-G", mdq_dth=mdq).settle()
    codes = ["customer_charge", "demand", "delivery", "pressure_support", "tax"]
    assert pool.bill() == dict(zip(codes, expected, strict=True))
    assert "the highest of usage, day by day" in pool.prove()["M-G", "demand"]


def test_standby_is_on_its_contract_or_on_the_whole_mdq_for_human_needs(tmp_path):
    pool = delmarva(tmp_path, {"delmarva-waccog": {1: 5}}).group().group(name="H")
    pool.terms("M-G", mdq_dth=1035, standby_mdq_dth=207).terms("M-H", mdq_dth=1035, human_needs=1)
    pool.terms("M-G", 5, standby_dth="103.5").terms("M-G", 6, standby_dth=None).settle()
    assert (pool.bill()["standby"], pool.bill()["standby_gas"]) == ("335.98", "517.50")
    assert pool.bill("H")["standby"] == "1679.90"
