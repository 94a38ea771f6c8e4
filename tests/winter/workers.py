"""Servers on a controlled clock, each replaced as soon as it dies.

They are forked from a parent that has imported everything, so that a kill costs little. The parent
must not run a Polars query: its threads would not survive the fork.

    python -m tests.winter.workers FOLDER SOCKET...
"""

import importlib
import os
import re
import signal
import smtplib
import socket
import sys
import threading
import time
import traceback
from contextvars import ContextVar
from pathlib import Path

import sqlalchemy as sa

from api.app import create_app
from api.server import run
from balancing.services.core.context import Context
from balancing.store.database import Database
from balancing.tariff.files import load_tariffs
from balancing.tariff.parse import parse_tariffs
from config.settings import Settings
from jobs.timetable import all_jobs, run_due
from tests.winter.shared import KILL, RESTART, WORKS, Shared

_work = ContextVar("work", default="request")


def _note(folder, name, line):
    with (folder / name).open("a") as file:
        file.write(f"{line}\n")


def _service():
    """The use case that this thread is in the middle of."""
    paths = (frame.f_code.co_filename for frame, _ in traceback.walk_stack(None))
    found = [path.partition("/services/")[2] for path in paths if "/services/" in path]
    return found[0].removesuffix(".py") if found else "the timetable"


def _wire(db, shared, folder):
    """Let the fuse burn at each statement, commit and message."""

    def passing(point):
        effect = shared.burn(_work.get(), point)
        if effect == KILL:
            _note(folder, "kills", f"{point}\t{_service()}")
            os.kill(os.getpid(), signal.SIGKILL)
        if effect == RESTART:
            shared.held = True
            while shared.held:
                time.sleep(0.02)

    commit, send = db.engine.dialect.do_commit, smtplib.SMTP.data

    def do_commit(connection):
        passing("before a commit")
        commit(connection)
        passing("after a commit")

    def data(*arguments):
        answer = send(*arguments)
        passing("after a message")
        return answer

    db.engine.dialect.do_commit, smtplib.SMTP.data = do_commit, data
    sa.event.listen(db.engine, "after_cursor_execute", lambda *_: passing("after a statement"))


def _application(book):
    app, timetable = create_app(None, book), all_jobs()

    def tick(names: list[str]) -> dict[str, str]:
        """In place of APScheduler, which keeps real time. Gives the jobs that failed."""
        failed = {}
        for name in names:
            _work.set(name if name in WORKS else "jobs")
            try:
                run_due(app.state.context, {name: timetable[name]})
            except Exception as error:
                traceback.print_exc()
                failed[name] = type(error).__name__
        return failed

    app.post("/tick")(tick)
    for route in app.routes:  # built on first use, which each worker would pay for
        route.matches({"type": "http", "method": "GET", "path": "/-", "headers": []})
    sa.orm.configure_mappers()
    importlib.import_module("twilio.rest.api")
    return app


def _tariffs():
    """One of them has a list of holidays that has run out."""
    texts, name = load_tariffs().texts, "indiana-north.toml"
    listed = re.sub(r"(?s)holiday_rules.country.*?\]", "holidays = [2025-12-25]", texts[name])
    return parse_tariffs(texts | {name: listed})


def _end_with_the_simulation():
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def main(folder, listeners):
    shared, book = Shared(folder), _tariffs()
    app, db = _application(book), Database(Settings().database_url)
    app.state.context = Context(db, book, shared.now)
    db.answer_within(app.state.settings.database_timeout_seconds)
    _wire(db, shared, folder)

    def fork(listener):
        if pid := os.fork():
            return pid
        try:
            threading.Thread(target=_end_with_the_simulation, daemon=True).start()
            run(app, listener, {})
        finally:
            traceback.print_exc()
            os._exit(1)

    serving = {fork(listener): listener for listener in listeners}
    while serving:
        pid, status = os.wait()
        listener, code = serving.pop(pid), os.waitstatus_to_exitcode(status)
        if code == -signal.SIGKILL:
            serving[fork(listener)] = listener
        elif code:
            sys.exit(f"A worker ended by itself, with status {code}.")


if __name__ == "__main__":
    main(Path(sys.argv[1]), [socket.socket(fileno=int(number)) for number in sys.argv[2:]])
