"""The figures of the two examples that are modelled on other utilities' balancing."""

from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from balancing.rules.statements.retention import gross_up, retained
from tests.support.folders import Settled, pools, write_inputs
from tests.support.live import example_book

DTH = 10_000
MONTH = "2026-01"
SYSTEM = {
    "A": (100_000, 97_345),
    "B": (150_000, 165_267),
    "C": (52_000, 50_276),
    "D": (48_000, 49_765),
}


def settle(tmp_path, tables, month=MONTH):
    return Settled(write_inputs(tmp_path / "in", **tables), month, tmp_path / "out")


def slices(settled, group, code="cashout"):
    lines = settled.rows("statements", group=group, code=code)
    return [(Decimal(line["quantity"]), Decimal(line["rate"])) for line in lines]


@pytest.mark.parametrize("name", ["after-pge", "after-national-fuel"])
def test_an_example_says_that_it_is_no_current_tariff_and_claims_no_filed_figure(name):
    tariff = example_book().tariffs[name]
    assert "modelled on public descriptions" in tariff.name
    assert "Not a current tariff" in tariff.note
    assert {figure.status for _, figure in tariff.versions[0].terms.figures()} == {"assumed"}


def test_after_pge_carries_5_percent_cashes_the_next_5_and_prices_the_rest_at_the_extreme(tmp_path):
    # 1.2% of each delivery is retained, in whole Dth: the nets are −1,355, +1,362 and −120.
    volumes = {"short": (8_750, 10_000), "long": (11_500, 10_000), "close": (10_000, 10_000)}
    tables = pools("after-pge", [MONTH, "2026-02"], volumes)
    tables["prices"][3]["price"], tables["prices"][4]["price"] = "6", "2"  # the mean stays 4
    january = settle(tmp_path, tables)
    assert slices(january, "short") == [(500, 4 * Decimal("1.25")), (355, 6 * Decimal("1.5"))]
    assert slices(january, "long") == [(-500, 4 * Decimal("0.75")), (-362, 2 * Decimal("0.5"))]
    assert slices(january, "close") == []
    february = settle(tmp_path, tables, "2026-02").rows("statement_totals")
    carried = {row["group"]: row["carried_in_dth"] for row in february}
    assert carried == {"short": "-500", "long": "500", "close": "-120"}


def test_after_pge_frees_1000_dth_outside_the_band_and_charges_all_of_1001_by_stage(tmp_path):
    # 9,000 delivered leaves 8,892. The band is 10% of usage, so 8,892 is just within it for 9,880.
    stages = {"1": "0.25", "2": "1", "3": "5", "4": "25", "5": "29"}  # the last is $25 + $4
    volumes = {"free": (9_000, "10991.1111")} | dict.fromkeys(stages, (9_000, "10992.2222"))
    order = {"kind": "ofo_economic", "tariff": "after-pge", "direction": "short"}
    order |= {"tolerance_pct": 10, "notified_at": "2026-01-09T07:00"}
    order |= {"starts_at": "2026-01-10T07:00", "ends_at": "2026-01-11T07:00"}
    orders = [
        order | {"order": f"O-{g}", "group": g, "stage": g if g in stages else "5"} for g in volumes
    ]
    settled = settle(tmp_path, pools("after-pge", [MONTH], volumes) | {"orders": orders})
    assert slices(settled, "free", "ofo_noncompliance") == []
    for stage, rate in stages.items():
        assert slices(settled, stage, "ofo_noncompliance") == [(1_001, Decimal(rate))]


def test_after_pge_709_dth_received_delivers_700_and_delivering_700_needs_709():
    terms = example_book().tariffs["after-pge"].on(date(2026, 1, 1)).retention

    def left_of(received):
        return received - pl.select(retained(pl.lit(received * DTH), terms)).item() // DTH

    assert (left_of(709), left_of(708)) == (700, 699)
    assert gross_up(700 * DTH, terms) == 709 * DTH


def test_after_national_fuel_prices_each_band_when_the_system_is_beyond_5_percent(tmp_path):
    volumes = {"short": (75_000, 100_000), "long": (12_500, 10_000)}
    settled = settle(tmp_path, pools("after-national-fuel", [MONTH], volumes, price="1"))

    def in_percent(group):
        return [(dth, rate * 100) for dth, rate in slices(settled, group)]

    assert in_percent("short") == [(5_000, 100), (10_000, 110), (5_000, 115), (5_000, 140)]
    assert in_percent("long") == [(-500, 100), (-1_000, 90), (-500, 85), (-500, 60)]


def test_after_national_fuel_four_pools_3_49_percent_short_together_all_settle_at_par(tmp_path):
    settled = settle(tmp_path, pools("after-national-fuel", [MONTH], SYSTEM))
    totals = settled.rows("statement_totals")
    used, delivered = (
        sum(Decimal(row[n]) for row in totals) for n in ("usage_dth", "delivered_dth")
    )
    assert round((used - delivered) / used * 100, 2) == Decimal("3.49")
    assert {line["rate"] for line in settled.rows("statements")} == {"4"}
    assert {row["group"]: Decimal(row["amount"]) for row in totals} == {
        group: 4 * (use - delivery) for group, (delivery, use) in SYSTEM.items()
    }


def test_after_national_fuel_the_same_short_pool_pays_its_premium_when_alone(tmp_path):
    settled = settle(tmp_path, pools("after-national-fuel", [MONTH], {"B": SYSTEM["B"]}))
    assert slices(settled, "B") == [(Decimal("8263.35"), 4), (Decimal("7003.65"), Decimal("4.4"))]


def test_a_held_pool_holds_the_system_unless_its_figure_is_published(tmp_path):
    tables = pools("after-national-fuel", [MONTH], SYSTEM)
    del tables["reads"][0]
    assert settle(tmp_path, tables).holds.keys() >= SYSTEM.keys()
    published = [{"tariff": "after-national-fuel", "month": MONTH, "imbalance_pct": "-3.4890"}]
    settled = settle(tmp_path, tables | {"system": published})
    assert settled.holds.keys() & SYSTEM.keys() == {"A"}
    assert settled.amounts("statements", group="B") == {"cashout": "61068.00"}
