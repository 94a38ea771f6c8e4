"""The small utility of live.py in the thick of a winter, so that every page has something on it.

January is issued and adjusted. It is 11:00 on February 18; deliveries are in to the 17th.
"""

from datetime import date

from balancing.gasday import Month, days
from balancing.services.settlement.issuing import issue_month
from balancing.store.batches import Stamp
from tests.support.collecting import queue_payment
from tests.support.live import central

DTH = 10_000
MARKUP = "<img src=x onerror=alert(1)>"  # people's own text, which must stay text
LOADS = {"D1": ("W1", 300, 20), "D2": ("W2", 200, 9), "S1": ("N1", 9, 1), "S2": ("N2", 6, 1)}


def degree_days(day):
    return 20 + day.toordinal() * 7 % 11 + day.toordinal() // 5 % 4 * 5


def record_winter(live, last_day=date(2026, 2, 17)):
    """Each meter follows the weather exactly. W1 delivers a little short and W2 a little long."""
    tables = {name: [] for name in ("weather", "prices", "reads", "nominations", "deliveries")}
    for day in days(date(2026, 1, 1), last_day):
        hdd = degree_days(day)
        tables["weather"].append({"date": day, "hdd": hdd * 100, "normal_hdd": 3000})
        tables["prices"].append({"date": day, "price": 3_000_000 + hdd * 20_000})
        for meter, (group, base, slope) in LOADS.items():
            used, usual = base + slope * hdd, base + slope * (29 if group == "W1" else 35)
            read = {"meter": meter, "first_day": day, "last_day": day, "unit": "dth"}
            tables["reads"].append(read | {"quantity": used * DTH})
            flow = {"group": group, "gas_day": day, "point": "North gate"}
            tables["nominations"].append(flow | {"cycle": "timely", "dth": usual * DTH})
            tables["deliveries"].append(flow | {"dth": (usual - (day.day % 6 == 0) * 3) * DTH})
    live.record(**tables)


def make_busy(live):
    def post(client, path, **body):
        response = client.post(path, json=body)
        assert response.status_code < 300, response.text

    def issue():
        issue_month(live.db, live.ctx.book, Month(2026, 1), Stamp("settlement", live.clock()))

    record_winter(live)
    hour = {"meter": "D1", "start": central("2026-02-17 09:00"), "minutes": 60, "therms": 310_000}
    live.record(intervals=[hour])
    live.clock.set("2026-02-17 10:00")
    post(live.acme, "/trades", month="2026-01", seller="W2", buyer="W1", dth="100")
    post(live.birch, "/trades", month="2026-01", seller="W2", buyer="W1", dth="250")
    issue()
    day = date(2026, 1, 20)
    read = {"meter": "D1", "first_day": day, "last_day": day, "unit": "dth", "quantity": 1500 * DTH}
    live.record(reads=[read])
    issue()
    live.acme.put("/groups/W1/estimates/2026-02", json={"daily_dth": "900"})
    flow = {"group": "W1", "gas_day": "2026-02-18", "point": "North gate"}
    post(live.acme, "/nominations", **flow, dth="920", contract="FT-104")
    post(live.control, "/confirmations", rows=[flow | {"dth": "800", "reason": MARKUP}])
    live.clock.set("2026-02-18 11:00")
    post(live.acme, "/nominations", **flow | {"gas_day": "2026-02-20"}, dth="1400")
    post(live.acme, "/contacts", holder="supplier", party="Acme", name=MARKUP, phone="317-555-0142")
    ofo = {"kind": "ofo_economic", "direction": "short", "tolerance_pct": "5"}
    post(live.control, "/orders", **ofo, tariff="westfield")
    post(live.control, "/orders", kind="curtailment", meter="D1", limit_therms="250", per="hour")
    post(live.control, "/test-notices", note=MARKUP)
    prices = {"files": ("prices.csv", "date,price\n2026-02-18,4.10\n")}
    live.finish(live.settlement.post("/imports", files=prices))
    live.finish(live.settlement.post("/months/2026-01/draft"))
    post(live.settlement, "/accounts/supplier/Acme/payments", amount="5000")
    queue_payment(live, MARKUP)
    post(live.acme, "/documents/ST-0000001/disputes", line=1, reason=MARKUP)
    live.admin.put("/approval-rules", json={"refund_above": "100"})
    live.admin.post("/accounts/supplier/Acme/payments", json={"amount": "-200", "reason": MARKUP})
    return live
