"""The button beside each kind of hold, tried on a real one."""

import html
import re
from datetime import date

import pytest

from balancing.gasday import days
from tests.support.january import lose, record_january
from tests.support.live import CALLERS, central
from tests.support.portal import Visitor

JANUARY = "/imports/row?table={}&closing=2026-01{}".format
START = date(2026, 1, 1)


def buttons(live, month):
    """The address of the button beside each held party."""
    live.finish(live.settlement.post(f"/months/{month}/draft", json={"estimate": False}))
    page = Visitor(live.app, CALLERS["settlement"]).get(f"/close/parts?month={month}&part=holds")
    found = {}
    for row in page.text.split("<tr>")[2:]:
        address = re.search(r'class="button small" href="([^"]+)"', row)
        party = re.search(r'class="id"[^>]*>([^<]+)', row)[1]
        found[party] = address and html.unescape(address[1])
    return found


@pytest.fixture
def january(live):
    record_january(live)
    live.clock.set("2026-03-02 08:00")
    return live


def test_missing_reads_deliveries_and_intervals_lead_to_their_rows(january):
    lose(january, "reads", meter="D1", first_day="2026-01-09")
    for day in ("11", "12"):
        lose(january, "reads", meter="D2", first_day=f"2026-01-{day}")
    lose(january, "deliveries", group="N2", gas_day="2026-01-20", point="P")
    start = central("2026-01-01 09:00")
    january.record(
        meters=[{"meter": "H", "customer": "C-H", "rate": "steam-2"}],
        intervals=[{"meter": "H", "start": start, "minutes": 30, "therms": 1000}],
    )
    one_day = "&first_day=2026-01-09&last_day=2026-01-09&meter=D1"
    assert buttons(january, "2026-01") == {
        "W1": JANUARY("reads", one_day),
        "D1": JANUARY("reads", one_day),
        "W2": JANUARY("reads", "&first_day=2026-01-11&meter=D2"),
        "D2": JANUARY("reads", "&first_day=2026-01-11&meter=D2"),
        "N2": JANUARY("deliveries", "&gas_day=2026-01-20&group=N2&point=P"),
        "H": JANUARY("intervals", "&meter=H"),
    }


def test_a_missing_price_leads_to_its_row_and_the_next_month_leads_back(january):
    lose(january, "prices", date="2026-01-01")
    assert buttons(january, "2026-01")["N1"] == JANUARY("prices", "&date=2026-01-01")
    february = days(date(2026, 2, 1), date(2026, 2, 28))
    flows = [{"group": "N1", "gas_day": day, "point": "P", "dth": 10**6} for day in february]
    read = {"meter": "S1", "first_day": february[0], "last_day": february[-1], "unit": "dth"}
    january.record(nominations=flows, deliveries=flows, reads=[read | {"quantity": 10**7}])
    assert buttons(january, "2026-02")["N1"] == "/close?month=2026-01"


def test_a_missing_target_and_missing_weather_lead_to_their_rows(january):
    month = {"first_day": START, "last_day": date(2026, 1, 31), "unit": "dth", "quantity": 10**7}
    flows = [
        {"group": "P1", "gas_day": day, "point": "P", "dth": 10**5}
        for day in days(START, month["last_day"])
    ]
    ofo = {
        "order": "O",
        "kind": "ofo_economic",
        "tariff": "after-pge",
        "direction": "short",
        "stage": "1",
    }
    january.record(
        groups=[{"group": "P1", "supplier": "Acme", "tariff": "after-pge"}],
        meters=[
            {"meter": "T", "customer": "C-T", "rate": "D50"},
            {"meter": "N", "customer": "C-N", "rate": "225", "meter_group": "1", "base_load": 1000},
        ],
        enrollments=[{"meter": "T", "group": "P1", "first_day": START}],
        reads=[month | {"meter": meter} for meter in "TN"],
        weather=[{"date": START, "hdd": 3000, "normal_hdd": 3000}],
        nominations=flows,
        deliveries=flows,
        orders=[
            ofo
            | {"notified_at": central("2026-01-05 08:00"), "starts_at": central("2026-01-07 09:00")}
        ],
    )
    found = buttons(january, "2026-01")
    assert found["P1"] == JANUARY("targets", "&gas_day=2026-01-07&group=P1")
    assert found["N"] == JANUARY("weather", "")
