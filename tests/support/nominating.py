"""Requests that tests of nominations make again and again."""


def nominate(client, dth, gas_day="2026-01-15", group="W1", point="P", **more):
    body = {"group": group, "gas_day": gas_day, "point": point, "dth": dth}
    return client.post("/nominations", json=body | more)


def in_bulk(client, *entries, **more):
    defaults = {"group": "W1", "gas_day": "2026-01-15", "point": "P"}
    body = {"nominations": [defaults | entry for entry in entries]}
    return client.post("/nominations/bulk", json=body | more)


def estimate(client, daily_dth, month="2026-01", group="W1", **more):
    return client.put(f"/groups/{group}/estimates/{month}", json={"daily_dth": daily_dth} | more)


def confirm(client, dth, **more):
    row = {"group": "W1", "gas_day": "2026-01-15", "point": "P", "dth": dth}
    return client.post("/confirmations", json={"rows": [row | more]})


def scheduled(client, day=15):
    """The first point of a day of January, in W1's schedule."""
    return client.get("/groups/W1/schedule?month=2026-01").json()["days"][day - 1]["points"][0]


def refusal(response):
    assert response.status_code == 422, response.text
    return response.json()["reason"]


def standing(live):
    """W1's nomination facts, in whole dekatherms."""
    rows = live.facts("nominations", group="W1")
    return {(row["gas_day"].day, row["point"], row["cycle"]): row["dth"] / 10**4 for row in rows}
