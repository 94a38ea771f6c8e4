"""Prometheus metrics at /metrics, for whoever has CITYGATE_METRICS_TOKEN.

It is no user's token: it opens nothing else, and it works while the database is away.
"""

import hmac
import logging
import time
from collections.abc import Iterator
from datetime import datetime
from http import HTTPMethod

from fastapi import FastAPI, Request, Response
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Counter,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from balancing.errors import NotFound
from balancing.services.admin.health import system_health, why_not_ready
from balancing.services.core.access import NotSignedIn
from balancing.services.core.context import Context
from balancing.services.notices.channels import WATCHED
from config.operations import OperationsSettings

_SECONDS = (0.01, 0.03, 0.1, 0.3, 0.5, 1, 3, 10)
_log = logging.getLogger("citygate.requests")


def install(app: FastAPI) -> None:
    token, registry = OperationsSettings().metrics_token, CollectorRegistry()
    ProcessCollector(registry=registry)
    by = ["method", "route"]
    count = Counter("citygate_requests", "Requests answered", [*by, "status"], registry=registry)
    taken = Histogram(
        "citygate_request_seconds", "Time to answer", by, registry=registry, buckets=_SECONDS
    )
    app.add_middleware(_Measured, count=count, taken=taken)

    @app.get("/metrics", include_in_schema=False)
    def metrics(request: Request) -> Response:
        if token is None:
            raise NotFound("Metrics are off. Set CITYGATE_METRICS_TOKEN to turn them on.")
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        is_right = hmac.compare_digest(given.encode(), token.get_secret_value().encode())
        if scheme.lower() != "bearer" or not is_right:
            raise NotSignedIn("Send the metrics token, as in Authorization: Bearer TOKEN.")
        text = generate_latest(registry) + generate_latest(_Shared(request.app.state.context))
        return Response(text, media_type=CONTENT_TYPE_LATEST, headers={"Cache-Control": "no-store"})


class _Measured:
    """Counts and logs each request by its route, never by its path, which holds parties' ids."""

    def __init__(self, app: ASGIApp, count: Counter, taken: Histogram) -> None:
        self._app, self._count, self._time = app, count, taken

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        began, status = time.perf_counter(), 500

        async def noting(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self._app(scope, receive, noting)
        finally:
            self._note(scope, status, time.perf_counter() - began)

    def _note(self, scope: Scope, status: int, seconds: float) -> None:
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        route = getattr(scope.get("route"), "path", "other")
        self._count.labels(method, route, status).inc()
        self._time.labels(method, route).observe(seconds)
        told = {"method": method, "route": route, "status": status, "ms": round(seconds * 1000)}
        _log.log(logging.WARNING if status >= 500 else logging.DEBUG, "A request", extra=told)


class _Shared(Collector):
    """What is read from the database, and so is the same from every process."""

    def __init__(self, ctx: Context) -> None:
        self._ctx = ctx

    def collect(self) -> Iterator[Metric]:
        is_ready = why_not_ready(self._ctx) is None
        yield GaugeMetricFamily("citygate_ready", "1 if the database can be used", is_ready)
        if not is_ready:  # the rest is then not known, which is not zero
            return
        state, now = system_health(self._ctx), self._ctx.now()

        def age(since: datetime | None) -> float:
            return max(0, (now - since).total_seconds()) if since else 0

        for name, meaning, value in (
            ("outbox_unsent", "Messages still to be tried", state.outbox.unsent),
            ("outbox_age_seconds", "Age of the oldest unsent", age(state.outbox.oldest_unsent_at)),
            ("outbox_failed", "Messages that were given up", state.outbox.failed),
            ("smtp_set_up", "1 if this process can send e-mail", state.outbox.smtp_set_up),
            ("tasks_unfinished", "Tasks waiting or running", state.unfinished_tasks),
            ("task_age_seconds", "Age of the oldest unfinished", age(state.oldest_task_at)),
            ("tasks_failed", "Tasks that failed, on bad input too", state.failed_tasks),
        ):
            yield GaugeMetricFamily(f"citygate_{name}", meaning, value)
        sounding = {alarm.channel or "overdue" for alarm in state.outbox.alarms}
        alarms = GaugeMetricFamily("citygate_alarm", "1 if notices cannot get out", labels=["name"])
        for name in (*WATCHED, "overdue"):
            alarms.add_metric([name], name in sounding)
        yield alarms
        for kind, name, meaning, field in (
            (GaugeMetricFamily, "late_seconds", "Time since it was due", "late_seconds"),
            (GaugeMetricFamily, "failing", "1 if its last run failed", "failing"),
            (CounterMetricFamily, "runs", "Runs, by any process", "runs"),
            (CounterMetricFamily, "failures", "Runs that failed", "failures"),
        ):
            family = kind(f"citygate_job_{name}", meaning, labels=["name"])
            for job in state.jobs:
                family.add_metric([job.name], getattr(job, field))
            yield family
