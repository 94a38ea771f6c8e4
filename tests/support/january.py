"""A whole January for the small utility of `live`, to settle and issue."""

from datetime import date

from balancing.gasday import days

DAYS = days(date(2026, 1, 1), date(2026, 1, 31))
METERS = {"W1": "D1", "W2": "D2", "N1": "S1", "N2": "S2"}


def record_january(live, through=31):
    """Every meter uses 100 Dth a day. Acme's groups get 80 Dth a day, and Birch's 130."""
    flows = [
        {"group": group, "gas_day": day, "point": "P", "dth": (80 if "1" in group else 130) * 10**4}
        for group in METERS
        for day in DAYS[:through]
    ]
    live.record(
        nominations=flows,
        deliveries=flows,
        reads=[
            {"meter": meter, "first_day": day, "last_day": day, "quantity": 10**6, "unit": "dth"}
            for meter in METERS.values()
            for day in DAYS[:through]
        ],
        prices=[{"date": day, "price": 4 * 10**6} for day in DAYS],
    )


def issue_january(live):
    record_january(live)
    live.clock.set("2026-02-02 08:00")
    return live.finish(live.settlement.post("/months/2026-01/issue"))


def lose(live, table, **key):
    body = {"key": key, "reason": "Doubtful"}
    assert live.admin.post(f"/facts/{table}/withdrawals", json=body).is_success


def statement_of(live, group):
    return live.admin.get(f"/documents?party={group}").json()["items"][-1]


def acknowledge_review(live, month="2026-01"):
    """Every item of the latest draft's review."""
    path = f"/months/{month}/draft/review"
    keys = [item["key"] for item in live.settlement.get(path).json()["items"]]
    assert live.settlement.post(f"{path}/acknowledgements", json={"keys": keys}).is_success
