"""Take up waiting tasks in a process of their own, so that they never slow the server's answers."""

import json
import logging
import os
import signal
import subprocess
import sys
import threading
from datetime import timedelta

from balancing.services.core.context import Context, real_clock
from balancing.services.tasks.queue import MAIN, needs_runner
from balancing.store.database import open_database
from balancing.tariff.parse import parse_when_needed
from config.logs import start_logging
from jobs import Job, stopping
from jobs.worker import run_lane


def work_off(ctx: Context, lane: str = MAIN) -> None:
    if stopping.is_set() or not needs_runner(ctx, lane):
        return
    if ctx.now is not real_clock:  # no other process could read this clock
        run_lane(ctx, lane, stopping.is_set)
        return
    # Standard input keeps the database's password out of the list of processes.
    given = {"database": ctx.db.url, "tariffs": ctx.book.texts, "level": logging.root.level}
    given["lane"] = lane
    command = [sys.executable, "-P", "-m", "jobs.tasks"]
    # Its own group keeps Ctrl-C from it. In a session of its own, Linux would ignore its niceness.
    with subprocess.Popen(command, stdin=subprocess.PIPE, process_group=0) as runner:
        assert runner.stdin
        runner.stdin.write(f"{json.dumps(given)}\n".encode())
        runner.stdin.flush()
        while runner.poll() is None and not stopping.wait(0.1):
            pass
    if runner.returncode:
        raise subprocess.CalledProcessError(runner.returncode, command)


def _stop_with_the_server() -> None:
    """Standard input closes when the server stops, or dies."""
    os.read(sys.stdin.fileno(), 1)
    stopping.set()
    logging.getLogger("citygate.tasks").info("No further task is begun")


def _run_apart() -> None:
    # A supervisor may signal every process of the service at once.
    signal.signal(signal.SIGTERM, lambda *_: stopping.set())
    asked = json.loads(sys.stdin.readline())
    start_logging(asked["level"])
    threading.Thread(target=_stop_with_the_server, daemon=True).start()
    if sys.platform != "win32":
        # On SQLite, nominations wait while a task writes, so it must not be starved.
        os.nice(10 if asked["database"].startswith("sqlite") else 19)
    with open_database(asked["database"]) as db:
        run_lane(Context(db, parse_when_needed(asked["tariffs"])), asked["lane"], stopping.is_set)


job = Job(work_off, every=timedelta(seconds=1))

if __name__ == "__main__":
    _run_apart()
