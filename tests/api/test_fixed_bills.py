from tests.support.fixed_bills import OWNER
from tests.support.households import PLAN, reads

HOME = "/meters/H1/fixed-bill"


def test_a_customer_is_quoted_enrolls_rescinds_enrolls_and_leaves(homes):
    owner = homes.client(OWNER)
    assert PLAN in [plan["plan"] for plan in owner.get("/fixed-bill-plans").json()]
    offer = owner.get(f"{HOME}/offer", params={"plan": PLAN}).json()
    assert (offer["heating_slope"], offer["r_squared"]) == ("0.14", "1")
    agreed = {"plan": PLAN, "monthly": offer["quote"]["monthly"]}
    assert owner.post(HOME, json=agreed | {"monthly": "80"}).status_code == 422
    assert owner.post(HOME, json=agreed).status_code == 201
    assert owner.post(f"{HOME}/rescind").json()["state"] == "rescinded"
    term = owner.post(HOME, json=agreed).json()
    assert (term["first_month"], term["monthly"], term["renews"]) == ("2026-02", "89.20", True)
    assert owner.post(f"{HOME}/decline-renewal").json()["renews"] is False

    homes.record(reads=reads("H1", "2026-01", "2026-02", "1.1"))
    homes.clock.set("2026-03-03 10:00")
    assert homes.settlement.post(f"{HOME}/notice", json={"reason": "Unpaid"}).status_code == 200
    [listed] = owner.get("/fixed-bills", params={"on_notice": True}).json()["items"]
    assert listed["use"]["over_pct"] == "10"
    withdrawn = homes.settlement.post(f"{HOME}/withdraw-notice", json={"reason": "Paid"})
    assert withdrawn.json()["notices"][-1]["closed_on"] == "2026-03-03"

    assert homes.customer.get(f"{HOME}/exit-cost").status_code == 404
    assert owner.get(f"{HOME}/exit-cost").json()["cost"]["months"] == 2
    free = owner.post(f"{HOME}/end", json={"ended_by": "company", "reason": "Mine"})
    assert free.status_code == 403
    assert owner.post(f"{HOME}/end", json={}).json()["last_month"] == "2026-03"
