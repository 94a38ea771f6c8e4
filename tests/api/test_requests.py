from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest
from sqlalchemy import event

from api.http.limits import RateLimit
from balancing.services.core import idempotency
from balancing.services.core.access import TooMany
from balancing.services.nominations import lookup
from config.server import ServerSettings
from tests.support.nominating import nominate, refusal, standing

JSON = {"Content-Type": "application/json"}
BODY = '{"group": "W1", "gas_day": "2026-01-15", "point": "P", "dth": %s}'


def send(client, dth="5", **headers):
    return client.post("/nominations", content=BODY % dth, headers=JSON | headers)


def keyed(client, dth="5", key="k1"):
    return send(client, dth, **{"Idempotency-Key": key})


@pytest.mark.parametrize(
    ("sent", "kept"),
    [('"99999999.9999"', "99999999.9999"), ("0.0003", "0.0003"), ("1.5e2", "150"), ("7", "7")],
)
def test_numbers_are_exact_as_strings_and_as_json_numbers(live, sent, kept):
    assert send(live.acme, sent).json()["dth"] == kept


def test_a_number_that_is_not_exact_is_refused_and_its_field_is_named(live):
    # The first is 0.1 to a float.
    for dth in [
        *("0.10000000000000000001", '"1.00001"', "-1", "NaN", "1e999999999"),
        *("true", "null", '""', "[]", '"1_0"', '"٣"', "100000001"),
    ]:
        assert [error["field"] for error in send(live.acme, dth).json()["errors"]] == ["dth"], dth
    assert standing(live) == {}


def test_json_is_read_whatever_it_is_called(live):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert send(live.acme, **form).status_code == 201


def test_every_kind_of_error_is_a_problem(live, monkeypatch):
    acme = live.acme
    answers = [
        (401, live.client().get("/groups")),
        (401, acme.get("/groups", headers={"Authorization": "Bearer cg_wrong"})),
        (403, acme.get("/audit")),
        (404, acme.get("/nowhere")),
        (404, acme.get("/groups/W2")),
        (405, acme.delete("/nominations")),
        (422, acme.get("/groups?limit=1001")),
        (422, acme.get("/groups/W%00")),
        (422, nominate(acme, "1", gas_day="2026-02-30")),
        (422, nominate(acme, "1", point="P\x00")),
        (422, nominate(acme, "1", quantity="1")),
        (422, acme.post("/nominations", content=b"{", headers=JSON)),
        (422, acme.post("/nominations", content=b"\xff\xfe\xfd", headers=JSON)),
        (422, acme.post("/nominations", content=b"[" * 100_000, headers=JSON)),
        (422, acme.post("/nominations", content=b'{"\\ud800": 1}', headers=JSON)),
    ]
    monkeypatch.setattr(lookup, "deadlines", lambda *_: {}["a secret"])
    acme._transport.raise_server_exceptions = False
    answers.append((500, acme.get("/deadlines")))
    for status, answer in answers:
        assert (answer.status_code, answer.json()["status"]) == (status, status)
        assert answer.headers["content-type"] == "application/problem+json"
        assert {"type", "title", "detail", "reason"} <= set(answer.json())
        assert "a secret" not in answer.text


def test_health_and_the_description_are_open(live):
    assert live.client().get("http://testserver/healthz").json() == {"status": "ok"}
    assert "/api/v1/nominations" in live.client().get("http://testserver/openapi.json").text


def test_a_body_over_the_limit_is_refused_whether_or_not_it_says_its_length(live):
    live.restart(settings=ServerSettings(most_body_bytes=200, most_upload_bytes=2000))
    assert send(live.acme, "5" + " " * 200).status_code == 413
    chunks = iter([b" " * 150, b" " * 150])
    assert live.acme.post("/nominations", content=chunks, headers=JSON).status_code == 413
    for size, status in ((1000, 202), (2000, 413)):
        files = {"files": ("prices.csv", b"x" * size)}
        assert live.control.post("/imports", files=files).status_code == status


def test_the_rate_limit_is_each_users_own_and_says_how_long_to_wait(live):
    seconds = [0.0]
    live.app.state.rate_limit = RateLimit(1, lambda: seconds[0])
    answers = [live.acme.get("/me") for _ in range(11)]
    assert [answer.status_code for answer in answers] == [200] * 10 + [429]
    assert live.birch.get("/me").status_code == 200
    seconds[0] += int(answers[-1].headers["Retry-After"])
    assert live.acme.get("/me").status_code == 200
    with pytest.raises(TooMany):
        live.app.state.rate_limit.count("acme")


def test_lists_come_in_pages_with_their_total(live_both):
    pages = [live_both.admin.get(f"/meters?limit=2&offset={n}").json() for n in (0, 2, 4, 6)]
    assert [[m["meter"] for m in page["items"]] for page in pages] == [
        *(["D1", "D2"], ["S1", "S2"], ["S3"], [])
    ]
    assert {page["total"] for page in pages} == {5}


def test_a_retry_gets_the_first_answer_even_after_a_restart_and_the_deadline(live_both, clock):
    first = keyed(live_both.acme)
    live_both.restart()
    clock.set("2026-01-17 08:00")
    again = keyed(live_both.acme)
    assert (again.status_code, again.content) == (201, first.content)
    assert again.headers["Idempotent-Replayed"] == "true"
    assert refusal(keyed(live_both.acme, "6")) == "key_reused"
    assert live_both.acme.get("/nominations").json()["total"] == 1


def test_twins_sent_at_once_take_effect_once(live_both):
    acme = live_both.acme
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: keyed(acme), range(8)))
    assert {(answer.status_code, answer.json()["id"]) for answer in answers} == {(201, 1)}
    assert acme.get("/nominations").json()["total"] == 1


def test_a_crash_before_the_answer_is_kept_leaves_no_effect(live_both):
    @event.listens_for(live_both.db.engine, "before_cursor_execute")
    def crash(_connection, _cursor, statement, *_):
        if statement.startswith("INSERT INTO idempotency_keys"):
            raise RuntimeError("the power failed")

    with pytest.raises(RuntimeError):
        keyed(live_both.acme)
    event.remove(live_both.db.engine, "before_cursor_execute", crash)
    assert standing(live_both) == {}
    assert keyed(live_both.acme).status_code == 201
    assert standing(live_both) == {(15, "P", "timely"): 5}


def test_a_key_is_its_users_own_is_not_used_by_a_refusal_and_is_forgotten_in_time(live, clock):
    assert keyed(live.birch).status_code == 404
    assert keyed(live.acme).status_code == keyed(live.control, "6").status_code == 201
    clock.advance(days=8)
    idempotency.forget_old_keys(live.ctx)
    assert refusal(keyed(live.acme)) == "too_late"
    assert live.acme.get("/nominations?status=refused").json()["total"] == 1


def test_a_retried_upload_is_one_task(live_both):
    sent = {"files": {"files": ("prices.csv", "date,price\n2026-01-02,3\n")}}
    headers = {"Idempotency-Key": "upload"}
    first, again = (live_both.control.post("/imports", **sent, headers=headers) for _ in range(2))
    assert first.json() == again.json()
    assert live_both.work() == 1
    assert len(live_both.facts("prices")) == 1


def test_an_id_in_a_path_may_hold_a_slash_or_any_other_sign(live):
    names = ["W1/positions", "W1%2Fpositions", "50% é?#", "/"]
    for name in names:
        given = {"supplier": "Acme", "tariff": "westfield"}
        assert live.admin.put(f"/groups/{quote(name, safe='')}", json=given).json()["group"] == name
    assert {group["group"] for group in live.acme.get("/groups").json()["items"]} >= {*names}
    address = "/groups/W1%2fpositions/positions?month=2026-01"
    assert live.acme.get(address).status_code == 200
    assert live.birch.get(address).status_code == 404
    assert refusal(live.acme.get("/groups/W%001")) == "bad_input"
