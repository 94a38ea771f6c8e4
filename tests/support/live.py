"""A running utility for tests: a controlled clock, some invented facts, and a client per role.

Groups: W1 and N1 (supplier Acme), W2 and N2 (supplier Birch); W is westfield, N is indiana-north.
Meters: D1 in W1, D2 in W2 (rate D50); S1 in N1, S2 in N2, S3 in none (rate 225); all enrolled from
2026-01-01, the go-live day. Meter X belongs to customer C-X. The clock
starts at 2026-01-14 08:00 Central.
"""

import copy
from datetime import UTC, date, datetime, timedelta
from functools import cache, cached_property
from zoneinfo import ZoneInfo

from fastapi.testclient import TestClient
from sqlmodel import select
from starlette.datastructures import State

from api.app import create_app
from api.http.limits import RateLimit
from balancing.services.core.access import Caller
from balancing.services.core.context import Context
from balancing.services.identity import credentials
from balancing.store.batches import Stamp
from balancing.store.facts import matching
from balancing.store.recording import record
from balancing.store.tables.access import User
from balancing.store.tables.notices import Notice
from balancing.tariff.files import load_tariffs
from jobs.worker import run_waiting

CALLERS = {
    "acme": Caller("acme", "supplier", supplier="Acme"),
    "birch": Caller("birch", "supplier", supplier="Birch"),
    "control": Caller("control", "control"),
    "settlement": Caller("settlement", "settlement"),
    "customer": Caller("customer", "customer", customer="C-D1"),
    "admin": Caller("admin", "admin"),
}
FACTS = {
    "go_live": [{"go_live_day": date(2026, 1, 1)}],
    "groups": [
        {"group": "W1", "supplier": "Acme", "tariff": "westfield"},
        {"group": "N1", "supplier": "Acme", "tariff": "indiana-north"},
        {"group": "W2", "supplier": "Birch", "tariff": "westfield"},
        {"group": "N2", "supplier": "Birch", "tariff": "indiana-north"},
    ],
    "meters": [{"meter": m, "customer": f"C-{m}", "rate": "D50"} for m in ("D1", "D2")]
    + [
        {"meter": m, "customer": f"C-{m}", "rate": "225", "meter_group": "1"}
        for m in ("S1", "S2", "S3")
    ],
    "enrollments": [
        {"meter": meter, "group": group, "first_day": date(2026, 1, 1)}
        for meter, group in {"D1": "W1", "D2": "W2", "S1": "N1", "S2": "N2"}.items()
    ],
}

example_book = cache(load_tariffs)


@cache
def _routed_app():
    return create_app(None, example_book())


def central(text):
    """A UTC moment from text, which is Central time unless it has an offset."""
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or ZoneInfo("America/Chicago")).astimezone(UTC)


class Clock:
    """It moves only when told to."""

    def __init__(self, start="2026-01-14 08:00"):
        self.set(start)

    def __call__(self):
        return self.now

    def set(self, moment):
        self.now = central(moment) if isinstance(moment, str) else moment

    def advance(self, **time):
        self.now += timedelta(**time)


class Live:
    """`live.acme.post("/nominations", json=...)`; there is a client for each of CALLERS."""

    def __init__(self, db, clock, book=None, settings=None):
        self.db, self.clock, self.settings = db, clock, settings
        self.ctx = Context(db, book or example_book(), clock)
        self.tokens = {}

    def record(self, **tables):
        """Store facts as history, unchecked. Values are scaled integers and dates."""
        with self.db.write() as session:
            record(session, tables, Stamp("test", self.clock()))

    def work(self):
        """Do the tasks that wait."""
        return run_waiting(self.ctx)

    def finish(self, response):
        """Do the task that a request started, and give it as it ended."""
        assert response.status_code == 202, response.text
        self.work()
        return self.admin.get(f"/tasks/{response.json()['id']}").json()

    def facts(self, table, **values):
        with self.db.read() as session:
            return matching(session, table, **values)

    def notices(self, party, topic):
        """The subject and body of each notice posted to a supplier, a customer or a staff role."""
        theirs = select(Notice).where(Notice.party == party, Notice.topic == topic)
        with self.db.read() as session:
            return [f"{n.subject}\n{n.body}" for n in session.exec(theirs.order_by(Notice.id))]

    def restart(self, book=None, settings=None):
        """A new application on the same database, with other tariffs or settings if given."""
        self.ctx = Context(self.db, book or self.ctx.book, self.clock)
        self.settings = settings or self.settings
        vars(self).pop("app", None)

    @cached_property
    def app(self):
        if self.settings:
            return create_app(self.db, self.ctx.book, self.clock, self.settings)
        # Building the routes takes a second, so tests share them; all state is their own.
        app = copy.copy(_routed_app())
        limit = RateLimit(app.state.settings.requests_per_second)
        app.state = State({**app.state._state, "context": self.ctx, "rate_limit": limit})
        return app

    def token(self, caller):
        if caller.name not in self.tokens:
            with self.db.write() as session:
                session.add(User(**vars(caller), added_at=self.clock()))
                made = credentials.mint(session, caller.name, "api", self.clock(), "", None)
            self.tokens[caller.name] = made.token
        return self.tokens[caller.name]

    def client(self, caller=None):
        """Its paths are under /api/v1. With no caller it has no token."""
        headers = {"Authorization": f"Bearer {self.token(caller)}"} if caller else {}
        return TestClient(self.app, base_url="http://testserver/api/v1", headers=headers)

    def __getattr__(self, name):
        if name not in CALLERS:
            raise AttributeError(name)
        return self.client(CALLERS[name])
