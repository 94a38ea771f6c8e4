"""Real servers on one PostgreSQL: what they share, and how each one stops."""

import socket
from contextlib import closing

import sqlalchemy as sa

from balancing.services.notices.posting import CONTACTS
from tests.support.cli import SCENARIOS, citygate, rows
from tests.support.environment import sealed_environment
from tests.support.receivers import MailServer
from tests.support.serving import serving, until

SCENARIO = SCENARIOS / "cold-snap"
MONTH = (SCENARIO / "month").read_text().strip()


def query(db, text):
    with db.read() as session:
        return session.connection().scalars(sa.text(text)).all()


def messages(server):
    return [line["message"] for line in server.log()]


def test_two_servers_share_the_jobs_the_outbox_and_the_tasks(postgresql_database):
    db = postgresql_database
    citygate("import", SCENARIO / "input")
    token = citygate("user", "add", "ann", "--role", "admin", "--token").out.split()[-1]
    group = rows(SCENARIO / "input" / "groups.csv")[0]
    addresses = sorted(f"desk{n}@supplier.example" for n in range(50))
    card = {"holder": "supplier", "party": group["supplier"], "name": "Desk"}
    with db.write() as session:
        session.connection().execute(CONTACTS.insert(), [card | {"email": a} for a in addresses])

    def announce(server, reason):
        terms = {"kind": "ofo_economic", "direction": "short", "tolerance_pct": "5"}
        body = terms | {"group": group["group"], "reason": reason}
        assert server.ask("POST", "/api/v1/orders", token, json=body).status_code == 201
        until(lambda: not query(db, "SELECT id FROM outbox WHERE due_at IS NOT NULL"))
        return sorted(m["To"] for m in mail.messages if reason in m.get_content())

    def issue(server):
        return server.ask("POST", f"/api/v1/months/{MONTH}/issue", token).json()["id"]

    def ended(server, task):
        path = f"/api/v1/tasks/{task}"
        until(lambda: server.ask("GET", path, token).json()["ended_at"])
        return server.ask("GET", path, token).json()

    with closing(MailServer().start()) as mail:
        environment = sealed_environment(db.url, mail)
        with serving(environment) as first, serving(environment) as second:
            assert [s.ask("GET", "/readyz").status_code for s in (first, second)] == [200, 200]
            tasks = [issue(first), issue(second)]
            assert announce(first, "Both are up") == addresses
            done = [ended(second, task) for task in tasks]
            assert [(t["result"]["run"], t["attempts"]) for t in done] == [(1, 1), (None, 1)]
            assert query(db, "SELECT runs FROM job_states WHERE name = 'housekeeping'") == [1]

            assert first.stop() == 0
            assert announce(second, "One is left") == addresses
            assert second.stop() == 0
            log = first.log() + second.log()
    assert [line for line in log if line["level"] != "info"] == []
    told = [line["task"] for line in log if line["message"] == "A task ended"]
    assert [told.count(task) for task in tasks] == [1, 1]


def test_a_server_told_to_stop_ends_its_request_and_its_task_but_begins_no_other(sqlite_database):
    db = sqlite_database
    citygate("import", SCENARIO / "input")
    token = citygate("user", "add", "ann", "--role", "admin", "--token").out.split()[-1]
    issues = "SELECT state FROM tasks WHERE kind = 'issue' ORDER BY id"
    with serving(sealed_environment(db.url) | {"CITYGATE_LOG_LEVEL": "debug"}) as server:
        with db.exclusive("issue"):  # so that the first task is still under way
            server.ask("POST", f"/api/v1/months/{MONTH}/issue", token)
            until(lambda: query(db, issues) == ["running"])
            port = int(server.address.rpartition(":")[2])
            with socket.create_connection(("127.0.0.1", port), 60) as slow:
                slow.sendall(
                    f"POST /api/v1/months/{MONTH}/issue HTTP/1.1\r\nHost: 127.0.0.1\r\n"
                    f"Authorization: Bearer {token}\r\nExpect: 100-continue\r\n"
                    "Content-Length: 2\r\n\r\n".encode()
                )
                assert slow.recv(1000).startswith(b"HTTP/1.1 100")
                server.process.terminate()
                until(lambda: "Stopping" in messages(server))
                slow.sendall(b"{}")
                assert slow.recv(1000).startswith(b"HTTP/1.1 202")
            until(lambda: "No further task is begun" in messages(server))
        assert server.process.wait(180) == 0
        assert query(db, issues) == ["done", "waiting"]
        assert messages(server)[-1] == "Stopped" and token not in str(server.log())
