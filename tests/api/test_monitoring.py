import re
from datetime import timedelta
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from api.app import create_app
from balancing.services.core.context import Context
from balancing.services.notices import posting
from balancing.services.notices.outbox import send_mail
from balancing.store.database import Database
from jobs import Job
from jobs.timetable import run_due

TOKEN = "a-token-for-these-tests"
ROOT = "http://testserver"


@pytest.fixture
def watched(live, monkeypatch):
    monkeypatch.setenv("CITYGATE_METRICS_TOKEN", TOKEN)
    live.app = create_app(live.db, live.ctx.book, live.clock)
    return live


def scrape(live):
    answer = live.client().get(f"{ROOT}/metrics", headers={"Authorization": f"Bearer {TOKEN}"})
    return {
        " ".join([sample.name.removeprefix("citygate_"), *sample.labels.values()]): sample.value
        for family in text_string_to_metric_families(answer.raise_for_status().text)
        for sample in family.samples
    }


def test_metrics_are_off_until_they_have_a_token(live):
    assert live.admin.get(f"{ROOT}/metrics").status_code == 404


def test_only_their_own_token_reads_the_metrics_and_it_opens_nothing_else(watched):
    for client in (watched.client(), watched.admin):
        assert client.get(f"{ROOT}/metrics").status_code == 401
    assert (
        watched.client().get("/me", headers={"Authorization": f"Bearer {TOKEN}"}).status_code == 401
    )


def test_metrics_show_late_jobs_the_age_of_the_outbox_and_requests_by_route(watched, clock):
    card = {"holder": "supplier", "party": "Acme", "name": "Desk", "email": "desk@acme.example"}
    watched.acme.post("/contacts", json=card)
    with watched.db.write() as session:
        words = dict.fromkeys(("key", "topic", "subject", "body"), "x")
        posting.tell(session, posting.supplier("Acme"), clock(), **words)
    run_due(watched.ctx, {"idle": Job(lambda _: None, timedelta(seconds=10))})
    watched.settlement.post("/verifications")
    for path in ("/tasks/1", "/tasks/98", "/tasks/99", "/no/such/W1"):
        watched.admin.get(path)
    clock.advance(seconds=70)

    found = scrape(watched)
    assert (
        found.items()
        >= {
            "ready": 1,
            "job_late_seconds idle": 60,
            "job_failing idle": 0,
            "outbox_unsent": 1,
            "outbox_age_seconds": 70,
            "task_age_seconds": 70,
            "requests_total GET /api/v1/tasks/{task} 200": 1,
            "requests_total GET /api/v1/tasks/{task} 404": 2,
            "requests_total GET other 404": 1,
            "request_seconds_count GET /api/v1/tasks/{task}": 3,
        }.items()
    )
    page = (Path(__file__).parents[2] / "docs" / "operations.md").read_text()
    named = set(re.findall(r"`citygate_([a-z_]+)", page))
    assert named and named <= {name.split()[0].removesuffix("_count") for name in found}


def test_metrics_raise_an_alarm_while_mail_is_down(watched, mail_server):
    send_mail(watched.ctx)
    assert scrape(watched).items() >= {"alarm email": 1, "alarm text": 0}.items()
    mail_server.start()
    watched.clock.advance(seconds=15)
    send_mail(watched.ctx)
    assert scrape(watched)["alarm email"] == 0


def test_with_its_database_away_it_is_alive_but_not_ready_and_claims_no_empty_outbox(
    watched, tmp_path
):
    web = watched.client()
    assert web.get(f"{ROOT}/readyz").json() == {"status": "ready"}
    away = Database(f"postgresql://citygate@/books?host={tmp_path}")
    watched.app.state.context = Context(away, watched.ctx.book)
    answer = web.get(f"{ROOT}/readyz")
    assert (answer.status_code, web.get(f"{ROOT}/healthz").status_code) == (503, 200)
    assert str(tmp_path) not in answer.text
    found = scrape(watched)
    assert found["ready"] == 0 and "outbox_unsent" not in found


def test_it_is_not_ready_once_a_newer_release_has_migrated_the_database(live):
    with live.db.write() as session:
        session.connection().exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    answer = live.client().get(f"{ROOT}/readyz")
    assert answer.status_code == 503 and "another release" in answer.json()["detail"]
