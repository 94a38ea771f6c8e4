"""`citygate serve`, as a process of its own, on the real clock."""

import json
import socket
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta

import httpx

from tests.support.cli import SCENARIOS, citygate, rows

SCENARIO = SCENARIOS / "cold-snap"
COMMAND = [sys.executable, "-c", "from api.cli.main import main; main()", "serve", "--port", "0"]


def test_it_serves_an_imported_database_does_tasks_apart_and_stops_cleanly(sqlite_database):
    citygate("import", SCENARIO / "input")
    group = rows(SCENARIO / "input" / "groups.csv")[0]["group"]
    month = rows(SCENARIO / "input" / "nominations.csv")[-1]["gas_day"][:7]
    token = citygate("user", "add", "ann", "--role", "admin", "--token").out.split()[-1]
    with subprocess.Popen(
        COMMAND, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            greeting = server.stdout.readline()
            assert greeting, server.stderr.read()
            address = greeting.split()[3].rstrip(",")
            assert address.startswith("http://127.0.0.1:")
            headers = {"Authorization": f"Bearer {token}"}
            with httpx.Client(base_url=f"{address}/api/v1", headers=headers, timeout=60) as api:
                day = str(datetime.now(UTC).date() + timedelta(days=3))
                body = {"group": group, "gas_day": day, "point": "P", "dth": "1"}
                assert api.post("/nominations", json=body).json()["cycle"] == "timely"
                task = api.post(f"/months/{month}/draft").json()
                give_up = time.monotonic() + 120
                while not task["ended_at"] and time.monotonic() < give_up:
                    time.sleep(0.2)
                    task = api.get(f"/tasks/{task['id']}").json()
                assert task["result"]["statements"] > 0
        finally:
            server.terminate()
        assert {json.loads(line)["level"] for line in server.communicate()[1].splitlines()} == {
            "info"
        }
        assert server.returncode == 0


def test_a_port_in_use_or_a_bad_setting_is_told_plainly(sqlite_database, monkeypatch, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        run = citygate("serve", "--port", taken.getsockname()[1])
    assert run.status == 2 and "Cannot listen" in run.err
    for name, value in (("WATCH_FOLDER", str(tmp_path / "none")), ("REQUESTS_PER_SECOND", "0")):
        monkeypatch.setenv(f"CITYGATE_{name}", value)
        assert citygate("serve").err.startswith(f"CITYGATE_{name}: ")
