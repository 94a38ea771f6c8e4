"""The database goes away in the middle of a task, which is no fault of the task's."""

import pytest
import sqlalchemy as sa

from balancing.store import frames
from tests.support.live import FACTS, Live


def test_an_import_that_loses_its_connection_while_copying_is_run_again(
    postgresql_database, clock, monkeypatch
):
    live, send = Live(postgresql_database, clock), frames._send
    live.record(**FACTS)

    def cut_off(connection, *rest):
        backend = connection.scalar(sa.text("SELECT pg_backend_pid()"))
        with live.db.engine.connect() as other:
            other.execute(sa.text(f"SELECT pg_terminate_backend({backend}, 60000)"))
        send(connection, *rest)

    prices = {"files": ("prices.csv", "date,price\n2026-01-05,3.25\n")}
    task = live.settlement.post("/imports", files=prices).json()
    with monkeypatch.context() as patch, pytest.raises(sa.exc.OperationalError):
        patch.setattr(frames, "_send", cut_off)
        live.work()
    assert live.work() == 1
    assert live.admin.get(f"/tasks/{task['id']}").json()["state"] == "done"
    assert len(live.facts("prices")) == 1
