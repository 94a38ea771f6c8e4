"""Short ways to declare orders and to give the small utility some history."""

from datetime import date, timedelta

from balancing.gasday import Month, days
from balancing.services.settlement.drafts import draft
from tests.support.live import central

JANUARY = Month(2026, 1)
DTH, THERM = 10_000, 1_000
OFO = {"kind": "ofo_economic", "tariff": "westfield", "direction": "short", "tolerance_pct": "5"}
CURTAILMENT = {"kind": "curtailment", "meter": "D1", "limit_therms": "100", "per": "hour"}


def ok(response):
    assert response.is_success, response.text
    return response.json()


def refusal(response):
    assert response.status_code == 422, response.text
    return response.json()


def utc(text):
    """Central time, as the API shows it."""
    return central(text).isoformat().replace("+00:00", "Z")


def declare(live, order, **changes):
    return ok(live.control.post("/orders", json=order | changes))


def amend(live, order, action, **body):
    return live.control.post(f"/orders/{order['order']}/{action}", json=body)


def add_contact(live, party, **card):
    holder = "customer" if party.startswith("C-") else "supplier"
    card = {"holder": holder, "party": party, "name": f"Desk at {party}"} | card
    return ok(live.admin.post("/contacts", json=card))


def january(first, last):
    return days(date(2026, 1, first), date(2026, 1, last))


def flow(live, group, gas_days, nominated=1000, delivered=1000):
    """Dth a day. With `delivered=None`, no delivery has been reported."""
    rows = [{"group": group, "gas_day": day, "point": "P"} for day in gas_days]
    live.record(
        nominations=[row | {"dth": nominated * DTH} for row in rows],
        deliveries=[row | {"dth": delivered * DTH} for row in rows if delivered is not None],
    )


def read_daily(live, meter, gas_days, therms):
    read = {"meter": meter, "quantity": therms * 10_000, "unit": "therm"}
    live.record(reads=[read | {"first_day": day, "last_day": day} for day in gas_days])


def read_hourly(live, meter, start, therms):
    starts = (central(start) + timedelta(hours=n) for n in range(len(therms)))
    rows = [
        {"meter": meter, "start": at, "minutes": 60, "therms": used * THERM}
        for at, used in zip(starts, therms, strict=True)
    ]
    live.record(intervals=rows)


def price_january(live):
    live.record(prices=[{"date": day, "price": 4_000_000} for day in january(1, 31)])


def settled(live, **options):
    return draft(live.db, live.ctx.book, JANUARY, **options)


def run_for(live, seconds, *works, every=5):
    """Do each work now, and again as the clock moves on."""
    for passed in range(0, seconds + 1, every):
        live.clock.advance(seconds=every if passed else 0)
        for work in works:
            work(live.ctx)


def notice_log(live, notice=1):
    return ok(live.control.get(f"/notices/{notice}"))


def statuses(live, notice=1):
    return [each["status"] for each in notice_log(live, notice)["deliveries"]]


def give_loads(live):
    """Priority 4 can give 90 Dth, 3 can give 300, and 1 can give 50."""
    loads = [
        ("D1", 4, 1000, 100, "North"),
        ("D1", 1, 500, 200, None),
        ("D2", 3, 2400, 400, "South"),
        ("S1", 3, 1000, 0, "North"),
        ("S2", 1, 200, 0, "South"),
    ]
    live.record(
        curtailment_loads=[
            {"meter": meter, "priority": priority, "zone": zone}
            | {"therms": therms * THERM, "protected_therms": protected * THERM}
            for meter, priority, therms, protected, zone in loads
        ]
    )
