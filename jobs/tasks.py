"""Take up waiting tasks in a process of their own, so that they never slow the server's answers."""

import json
import logging
import os
import subprocess
import sys
from datetime import timedelta

from balancing.services.context import Context, real_clock
from balancing.services.tasks.queue import needs_runner
from balancing.services.tasks.running import run_waiting
from balancing.store.database import open_database
from balancing.tariff.parse import parse_tariffs
from jobs import Job


def work_off(ctx: Context) -> None:
    if not needs_runner(ctx):
        return
    if ctx.now is not real_clock:  # no other process could read this clock
        run_waiting(ctx)
        return
    # Standard input keeps the database's password out of the list of processes.
    given = json.dumps({"database": ctx.db.url, "tariffs": ctx.book.texts})
    command = [sys.executable, "-P", "-m", "jobs.tasks"]
    subprocess.run(command, input=given, text=True, check=True, start_new_session=True)


job = Job(work_off, every=timedelta(seconds=1))

if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    if sys.platform != "win32":
        os.nice(5)
    asked = json.load(sys.stdin)
    with open_database(asked["database"]) as db:
        run_waiting(Context(db, parse_tariffs(asked["tariffs"])))
