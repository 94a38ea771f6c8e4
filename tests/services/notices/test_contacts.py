import pytest

from tests.support.ordering import OFO, add_contact, declare, ok, refusal


def test_customers_are_paged_and_counted_once_with_a_record_a_meter_or_both(live_both):
    for customer, name in (("C-D2", "Oak School"), ("C-E", "Oak Hall"), ("C-S3", "Elm")):
        ok(live_both.settlement.put(f"/customers/{customer}", json={"name": name}))

    def found(query):
        page = ok(live_both.control.get(f"/customers?limit=2&{query}"))
        return [row["customer"] for row in page["items"]], page["total"]

    assert [found(f"offset={offset}") for offset in (0, 2, 5, 9)] == [
        (["C-D1", "C-D2"], 6),
        (["C-E", "C-S1"], 6),
        (["C-S3"], 6),
        ([], 6),
    ]
    assert found("search=oak") == (["C-D2", "C-E"], 2)
    assert found("search=c-s") == (["C-S1", "C-S2"], 3)


def test_a_party_is_known_from_the_facts_before_it_has_a_record(live_both):
    live = live_both
    ok(live.admin.put("/suppliers/Cedar", json={"name": "Cedar Gas", "approved": True}))

    def listed(client, query=""):
        return [row["supplier"] for row in ok(client.get(f"/suppliers{query}"))["items"]]

    assert listed(live.control) == ["Acme", "Birch", "Cedar"]
    assert listed(live.control, "?search=gas") == listed(live.customer) == ["Cedar"]
    assert listed(live.acme) == ["Acme"]
    assert [row["customer"] for row in ok(live.customer.get("/customers"))["items"]] == ["C-D1"]
    assert live.acme.get("/suppliers/Birch").status_code == 404
    assert live.customer.get("/customers/C-D2").status_code == 404


def test_a_party_keeps_only_its_own_contacts(live):
    theirs = add_contact(live, "Birch", email="desk@birch.example")
    card = {"holder": "supplier", "party": "Acme", "name": "Night desk"}
    mine = ok(live.acme.post("/contacts", json=card))
    assert ok(live.acme.get("/contacts"))["items"] == [mine]
    assert ok(live.acme.get("/contacts?party=Birch"))["items"] == []
    for response in (
        live.acme.post("/contacts", json=card | {"party": "Birch"}),
        live.acme.post("/contacts", json=card | {"holder": "staff", "party": "control"}),
        live.acme.put(f"/contacts/{theirs['id']}", json={"name": "Me"}),
        live.acme.delete(f"/contacts/{theirs['id']}"),
        live.admin.post("/contacts", json=card | {"party": "Nobody"}),
    ):
        assert response.status_code == 404


@pytest.mark.parametrize("bad", [{"email": "a@b.example, c@d.example"}, {"phone": "call me"}])
def test_a_bad_address_or_number_is_refused(live, bad):
    card = {"holder": "supplier", "party": "Acme", "name": "Desk"} | bad
    assert refusal(live.acme.post("/contacts", json=card))["reason"] == f"bad_{next(iter(bad))}"


def test_only_an_admin_sets_a_webhook_and_only_a_sound_one(live):
    path = f"/contacts/{add_contact(live, 'Acme')['id']}/webhook"
    for client in (live.acme, live.control):
        assert client.put(path, json={"url": "https://acme.example/in"}).status_code == 403
    for url in (
        "http://acme.example",
        "ftp://acme.example",
        "https://a:b@acme.example",
        "https://",
    ):
        assert refusal(live.admin.put(path, json={"url": url}))["reason"] == "bad_webhook_url"
    assert ok(live.acme.get("/contacts"))["items"][0]["webhook_url"] is None


def test_a_notice_is_read_and_acknowledged_only_by_its_recipient(live):
    declare(live, OFO)
    (notice,) = ok(live.acme.get("/notices?unacknowledged=true"))["items"]
    path = f"/notices/{notice['id']}"
    assert ok(live.birch.get("/notices?party=Acme"))["items"] == []
    assert live.birch.get(path).status_code == 404
    assert live.birch.post(f"{path}/acknowledge").status_code == 404
    assert live.control.post(f"{path}/acknowledge").status_code == 403
    first = ok(live.acme.post(f"{path}/acknowledge"))
    live.clock.advance(minutes=1)
    assert ok(live.acme.post(f"{path}/acknowledge")) == first
    assert ok(live.acme.get("/notices?unacknowledged=true"))["items"] == []
