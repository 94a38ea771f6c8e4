"""Running the application under Uvicorn, beside the timetable."""

import gc
import logging
import signal
import socket
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import uvicorn
from fastapi import FastAPI
from pydantic import ValidationError

from balancing.errors import CitygateError
from config.server import ServerSettings
from jobs import Job
from jobs.timetable import running

GRACE_SECONDS = 30


def server_settings() -> ServerSettings:
    try:
        settings = ServerSettings()
    except ValidationError as error:
        faults = (f"CITYGATE_{str(e['loc'][0]).upper()}: {e['msg']}" for e in error.errors())
        raise CitygateError("\n".join(faults)) from None
    if settings.watch_folder and not settings.watch_folder.is_dir():
        raise CitygateError(f"CITYGATE_WATCH_FOLDER: {settings.watch_folder} is not a folder")
    return settings


@contextmanager
def listening(host: str, port: int) -> Iterator[tuple[socket.socket, str]]:
    """A bound socket and its URL. It is bound first, so that a port in use changes nothing."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    # Named as TCP, or asyncio leaves Nagle's delay on and each answer takes 40 ms longer.
    with socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP) as listener:
        if sys.platform != "win32":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            listener.bind((host, port))
            listener.listen()
        except OSError as error:
            raise CitygateError(f"Cannot listen on {host} port {port}: {error.strerror}") from None
        shown = f"[{host}]" if family == socket.AF_INET6 else host
        yield listener, f"http://{shown}:{listener.getsockname()[1]}"


def run(app: FastAPI, listener: socket.socket, timetable: Mapping[str, Job]) -> None:
    """Serve until told to stop, and then let the requests and jobs under way finish."""
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    config = uvicorn.Config(
        app,
        log_config=None,
        log_level="warning",
        access_log=False,  # the audit log has every change
        server_header=False,
        timeout_graceful_shutdown=GRACE_SECONDS,
    )
    server = uvicorn.Server(config)
    # Uvicorn raises the signal again once it has stopped, which would cut the jobs short.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, server.handle_exit)
    for route in app.routes:  # FastAPI builds a router on first use, and would stall all to do it
        route.matches({"type": "http", "method": "GET", "path": "/-", "headers": []})
    gc.freeze()  # a full collection then skips all that was imported
    with running(app.state.context, timetable):
        server.run([listener])
