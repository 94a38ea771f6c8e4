"""A slow database makes nobody late, and a frozen one hangs nobody."""

import json

import pytest
import sqlalchemy as sa

from balancing.services.identity import credentials
from tests.support.live import CALLERS, FACTS, Live
from tests.support.serving import until

NOMINATION = {"group": "W1", "gas_day": "2026-01-14", "point": "P", "dth": "100"}
READY = "http://testserver/readyz"


def test_a_nomination_is_stamped_before_its_token_is_looked_up(live, monkeypatch):
    def slowly(*given):
        live.clock.advance(seconds=10)
        return authenticate(*given)

    authenticate = credentials.authenticate
    monkeypatch.setattr(credentials, "authenticate", slowly)
    live.clock.set("2026-01-14 18:59:57")
    answer = live.acme.post("/nominations", json=NOMINATION)
    assert (answer.status_code, answer.json()["cycle"]) == (201, "id3")
    assert live.acme.post("/nominations", json=NOMINATION).status_code == 422


def test_a_body_that_comes_after_the_deadline_is_late(live):
    def body():
        live.clock.advance(seconds=10)
        yield json.dumps(NOMINATION).encode()

    live.clock.set("2026-01-14 18:59:57")
    answer = live.acme.post("/nominations", content=body())
    assert (answer.status_code, answer.json()["reason"]) == (422, "too_late")


def test_a_frozen_postgresql_gives_503_and_the_server_carries_on_after_it(
    postgresql_database, postgresql_server, clock, monkeypatch
):
    monkeypatch.setenv("PGCONNECT_TIMEOUT", "2")
    live = Live(postgresql_database, clock)
    live.record(**FACTS)
    acme = live.client(CALLERS["acme"])
    assert acme.get(READY).status_code == 200
    with pytest.raises(sa.exc.OperationalError, match="no answer"), live.db.read() as session:
        live.db.answer_within(0.3)
        with postgresql_server.frozen():
            session.connection().exec_driver_sql("SELECT 1")
    live.db.answer_within(60)
    assert acme.get(READY).status_code == 200
    live.db.answer_within(0.3)
    with postgresql_server.frozen():
        answers = [acme.post("/nominations", json=NOMINATION), acme.get(READY)]
    assert [answer.status_code for answer in answers] == [503, 503]
    live.db.answer_within(60)
    until(lambda: acme.get(READY).status_code == 200)
    assert acme.post("/nominations", json=NOMINATION).status_code == 201
