from datetime import date
from decimal import Decimal

import pytest

from balancing import units
from balancing.services.positions.expected_use import work_out_expected_use
from balancing.services.positions.ofo_watch import warn_outside_bands
from balancing.store.tables.expected_use import ExpectedUse
from balancing.tariff.files import load_tariffs
from tests.support.busy import record_winter
from tests.support.nominating import confirm, nominate
from tests.support.ordering import DTH, OFO, declare, flow, january, ok, settled, utc
from tests.support.tariffs import tariff_folder

DAY = date(2026, 1, 15)


def under_ofo(live, **order):
    record_winter(live, date(2026, 1, 14))
    declare(live, OFO, starts_at=utc("2026-01-15 09:00"), **order)
    work_out_expected_use(live.ctx)
    return live


def priced(live, dth, day=DAY):
    return ok(live.acme.get("/groups/W1/penalty", params={"gas_day": str(day), "dth": str(dth)}))


@pytest.mark.parametrize(
    ("order", "dth"),
    [({}, "123.4567"), ({"kind": "ofo_noneconomic", "direction": "long"}, "2000.5")],
)
def test_the_penalty_is_what_settlement_then_charges(live, order, dth):
    told = priced(under_ofo(live, **order), dth)
    gas = {"group": "W1", "gas_day": DAY, "point": "P", "dth": units.scaled(dth, units.DTH)}
    used = units.scaled(told["expected_dth"], units.DTH)
    read = {"meter": "D1", "first_day": DAY, "last_day": DAY, "unit": "dth", "quantity": used}
    live.record(nominations=[gas], deliveries=[gas], reads=[read])
    lines = settled(live, as_of=DAY).statements.filter(group="W1", code="ofo_noncompliance")
    assert lines["amount"].to_list() == [units.scaled(told["penalty"], units.CENTS)]
    assert told["outside"] == (OFO | order)["direction"]
    assert Decimal(told["penalty_up_to"]) >= Decimal(told["penalty"]) > 0


@pytest.mark.parametrize("direction", ["short", "long", "both"])
def test_the_band_ends_where_the_penalty_begins(live, direction):
    told = priced(under_ofo(live, direction=direction), 0)
    for side, edge, therm in (("short", "least_dth", "-0.1"), ("long", "most_dth", "0.1")):
        if direction not in (side, "both"):
            assert told[edge] is None
            continue
        inside, outside = (priced(live, Decimal(told[edge]) + Decimal(n)) for n in (0, therm))
        assert (inside["outside"], inside["penalty"], outside["outside"]) == (None, "0.00", side)
        left = Decimal(told[edge]) * Decimal("0.985") / Decimal(told["expected_dth"])
        assert abs(left - 1).quantize(Decimal("0.001")) == Decimal("0.05")


def test_a_published_target_stands_in_for_the_meters_read_by_cycle(live, tmp_path):
    held = ("[[version]]\n", '[[version]]\ndaily_usage = "target"\n')
    live.restart(load_tariffs(tariff_folder(tmp_path, westfield=held)))
    record_winter(live, date(2026, 1, 13))
    declare(live, OFO, starts_at=utc("2026-01-15 09:00"))
    day = {"group": "W1", "gas_day": DAY}
    forecast = {"therms": 700 * DTH, "by_cycle": 700 * DTH, "meters": 1, "unknown_meters": 0}
    with live.db.write() as session:
        session.add(ExpectedUse(**day, **forecast))
    read = {"meter": "D1", "first_day": date(2026, 1, 14), "last_day": DAY, "unit": "dth"}
    live.record(targets=[day | {"dth": 900 * DTH}], reads=[read | {"quantity": 1234 * DTH}])
    flow(live, "W1", january(14, 15), 750, 750)
    live.record(prices=[{"date": DAY, "price": 4_000_000}])
    lines = settled(live, as_of=DAY).statements.filter(group="W1", code="ofo_noncompliance")
    assert lines["amount"].to_list() == [units.scaled(priced(live, 750)["penalty"], units.CENTS)]


def test_what_is_not_known_is_not_a_penalty_of_zero(live):
    declare(live, OFO, starts_at=utc("2026-01-15 09:00"))
    assert (priced(live, 5)["penalty"], "forecast" in priced(live, 5)["unknown"]) == (None, True)
    work_out_expected_use(live.ctx)
    assert (priced(live, 5)["penalty"], "no read" in priced(live, 5)["unknown"]) == (None, True)
    assert priced(live, 5, date(2026, 1, 13))["orders"] == []
    assert warn_outside_bands(live.ctx) == 0


def test_a_supplier_outside_the_band_is_warned_once_a_cycle_while_one_is_open(live):
    least = priced(under_ofo(live, group="W1", ends_at=utc("2026-01-16 09:00")), 0)["least_dth"]
    nominate(live.acme, least)
    assert warn_outside_bands(live.ctx) == 0
    confirm(live.control, "100")
    assert [warn_outside_bands(live.ctx) for _ in range(2)] == [1, 0]
    (notice,) = live.notices("Acme", "ofo_band")
    assert "has 100 Dth scheduled" in notice
    assert f"${Decimal(priced(live, 100)['penalty']):,}" in notice
    week = ok(live.acme.get("/groups/W1/outlook"))["days"]
    assert [day["gas_day"] for day in week if day["outside"]] == [str(DAY)]
    assert ok(live.birch.get("/ofo-warnings"))["items"] == []
    live.clock.set("2026-01-15 18:59")
    assert warn_outside_bands(live.ctx) == 1
    live.clock.set("2026-01-15 19:01")
    assert ok(live.acme.get("/ofo-warnings"))["items"] == []


def test_a_group_with_no_nomination_under_an_ofo_is_warned(live):
    assert warn_outside_bands(under_ofo(live, group="W1").ctx) == 1
    assert "has no nomination" in live.notices("Acme", "ofo_band")[0]
