"""Running the application under Uvicorn, beside the timetable."""

import gc
import logging
import signal
import socket
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import uvicorn
from fastapi import FastAPI

from api.warm_up import warm_up
from balancing.errors import CitygateError
from config.operations import OperationsSettings
from jobs import Job, stopping
from jobs.timetable import running

GRACE_SECONDS = 30
_log = logging.getLogger("citygate.server")


class _Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        _log.info("Stopping")
        stopping.set()
        await super().shutdown(sockets)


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
    config = uvicorn.Config(
        app,
        log_config=None,
        log_level="warning",
        access_log=False,  # the audit log has every change
        server_header=False,
        forwarded_allow_ips=OperationsSettings().trusted_proxies,
        timeout_graceful_shutdown=GRACE_SECONDS,
    )
    server = _Server(config)
    # Uvicorn raises the signal again once it has stopped, which would cut the jobs short.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, server.handle_exit)
    for route in app.routes:  # FastAPI builds a router on first use, and would stall all to do it
        route.matches({"type": "http", "method": "GET", "path": "/-", "headers": []})
    threading.Thread(target=warm_up, args=[app.state.context], daemon=True).start()
    gc.freeze()  # a full collection then skips all that was imported
    with running(app.state.context, timetable):
        _log.info("Serving", extra={"version": app.version, "jobs": len(timetable)})
        server.run([listener])
    _log.info("Stopped")
