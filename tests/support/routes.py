"""Every route of the application, and a request for each that names Acme's things.

Requests are made from the routes' own descriptions, so a new route needs nothing here unless it
takes a new kind of id. The walk then fails until `furnish` makes one and `ids` names it.
"""

import sqlite3
from dataclasses import dataclass
from datetime import date, timedelta

from balancing.services.core.access import Caller
from balancing.store.tables.trades import TradeOffer
from tests.support.collecting import queue_payment
from tests.support.january import issue_january, statement_of
from tests.support.live import CALLERS
from tests.support.nominating import estimate, nominate
from tests.support.tariffs import propose_figure

# Fields that name something of one party's. Other parties must get nothing for them.
OWNED = {
    *("group", "meter", "supplier", "customer", "account", "party", "user", "seller"),
    *("document", "invoice", "order", "notice", "contact", "trade", "move", "dispute"),
}
STRANGERS = {"supplier": CALLERS["birch"], "customer": Caller("other", "customer", customer="C-D2")}
_TEXTS = {
    **dict.fromkeys(("month", "first_month", "last_month"), "2026-01"),
    **dict.fromkeys(("password", "current_password"), "correct horse battery"),
    "table": "prices",
    "report": "volumes",
    "key": "date=2026-01-02",
    "buyer": "N1",
    "plan": "nipsco-251",
    "tariff": "westfield",
    "rate": "D50",
    "url": "http://127.0.0.1:9/",
    "read_cycle": "A",
}
_FILE = "group,gas_day,point,dth\nW1,2026-02-10,P,5\n"


def all_routes(router):
    for route in router.routes:
        if inner := getattr(route, "original_router", None):
            yield from all_routes(inner)
        else:
            yield route


def furnish(live):
    """Issue January, and give Acme and its customer C-D1 one of everything. Gives their ids."""
    task = issue_january(live)
    clients = {name: getattr(live, name) for name in CALLERS}

    for stranger in STRANGERS.values():
        live.token(stranger)

    def made(role, path, **body):
        answer = clients[role].post(path, json=body)
        assert answer.is_success, answer.text
        return answer.json()

    estimate(live.acme, "100", "2026-02")
    terms = {"kind": "curtailment", "limit_therms": "5", "per": "hour"}
    order = made("control", "/orders", meter="D1", **terms)["order"]
    live.record(groups=[{"group": "W3", "supplier": "Acme", "tariff": "westfield"}])
    upload = {"files": ("prices.csv", "date,price\n2026-02-01,3\n")}
    live.finish(live.settlement.post("/imports", files=upload))
    live.finish(live.settlement.post("/months/2026-01/draft"))
    shared = {
        "group": "W1",
        "seller": "W1",
        "meter": "D1",
        "supplier": "Acme",
        "customer": "C-D1",
        "order": order,
        "nomination": nominate(live.acme, "900", "2026-02-05").json()["id"],
        "task": task["id"],
        "number": live.admin.get("/imports").json()["items"][0]["number"],
        "entry": made("settlement", "/accounts/supplier/Acme/payments", amount="5")["number"],
        "move": made("admin", "/moves", meter="D1", group="W3", override_reason="Agreed")["id"],
        "trade": _offer(live),
        "test": made("control", "/test-notices", tariff="indiana-north", party="C-S3")["test"],
        "version": 1,
        "approval": 1,
        "mapping": {"files": "usage*", "table": "reads"},
        "mapping_id": made("settlement", "/mappings", mapping={"files": "cis*"})["id"],
        "payment": queue_payment(live),
        "change": _tariff_change(live),
    }
    ids = {}
    for role, holder, party, settled in (
        ("acme", "supplier", "Acme", "W1"),
        ("customer", "customer", "C-D1", "D1"),
    ):
        document = statement_of(live, settled)
        ids[holder] = shared | {
            "holder": holder,
            "party": party,
            "account": party,
            "user": role,
            "document": document["number"],
            "invoice": document["invoice"],
            "dispute": made(
                role, f"/documents/{document['number']}/disputes", line=1, reason="Why?"
            )["id"],
            "token": clients[role].get(f"/users/{role}/tokens").json()["items"][0]["id"],
            "notice": clients[role].get("/notices").json()["items"][0]["id"],
            "contact": made(
                role, "/contacts", holder=holder, party=party, name="Lee", phone="317-555-0142"
            )["id"],
        }
    return ids


def _tariff_change(live):
    change = propose_figure(live).json()["id"]
    live.work()
    return change


def _offer(live):
    """Stored directly: January is issued, so no offer would be taken."""
    sides = {"seller": "W1", "buyer": "W3", "offered_for": "W1", "offered_by": "acme"}
    times = {"offered_at": live.clock(), "closes_at": live.clock() + timedelta(days=1)}
    offer = TradeOffer(month=date(2026, 1, 1), dth=1, **sides, **times)
    with live.db.write() as session:
        session.add(offer)
    return offer.id


@dataclass
class Operation:
    method: str
    path: str
    described: dict
    schemas: dict

    def __str__(self):
        return f"{self.method.upper()} {self.path}"

    def request(self, ids, filters=False):
        """The arguments of a well-formed request, and the owned fields that it fills.

        `filters` also fills the optional query parameters that name an owned thing.
        """
        used, places = set(), {"path": {}, "query": {}, "header": {}}

        def value(name, schema):
            schema = self.schemas.get(schema.get("$ref", "").rpartition("/")[2], schema)
            if name in ids and "properties" not in schema:
                used.add(name)
                return ids[name]
            if "anyOf" in schema:
                return value(name, schema["anyOf"][0])
            if schema.get("type") == "array":
                return [value(name, schema["items"])]
            if schema.get("type") == "object":
                return {n: value(n, schema["properties"][n]) for n in schema.get("required", ())}
            return _TEXTS.get(name) or _plain(schema)

        for parameter in self.described.get("parameters", ()):
            name = parameter["name"]
            if parameter.get("required") or (filters and name in OWNED):
                places[parameter["in"]][name] = value(name, parameter["schema"])
        unknown = set(places["path"]) - {*ids, *_TEXTS}
        assert not unknown, f"{self} takes a new kind of id; see tests/support/routes.py"
        sent = {"url": f"http://testserver{self.path.format(**places['path'])}"}
        for media_type, body in self.described.get("requestBody", {}).get("content", {}).items():
            filled = value("", body["schema"])
            if media_type == "application/json":
                sent["json"] = filled
            else:
                sent["data"] = {name: filled.pop(name) for name in filled.keys() & _TEXTS.keys()}
                sent["files"] = dict.fromkeys(filled, ("nominations.csv", _FILE))
                used.add("group")
        return sent | {"method": self.method, "params": places["query"]}, used & OWNED


def _plain(schema):
    dated = {"date": "2026-02-10", "date-time": "2026-02-10T15:00:00Z"}
    if choices := schema.get("enum"):
        return choices[0]
    by_type = {"integer": schema.get("minimum", 1), "boolean": True}
    return dated.get(schema.get("format")) or by_type.get(schema.get("type"), "1")


def operations(app):
    described = app.openapi()
    return [
        Operation(method, path, operation, described["components"]["schemas"])
        for path, methods in described["paths"].items()
        for method, operation in methods.items()
        if "x-roles" in operation
    ]


class Snapshot:
    """A SQLite database as it is now, to compare with and to go back to."""

    def __init__(self, db):
        self._books = sqlite3.connect(db.engine.url.database, check_same_thread=False)
        self._kept = sqlite3.connect(":memory:", check_same_thread=False)
        self._books.backup(self._kept)
        self._version = self._seen()

    def _seen(self):
        return self._books.execute("PRAGMA data_version").fetchone()

    def restore(self):
        """Gives whether anything had been written."""
        changed = self._seen() != self._version
        if changed:
            self._kept.backup(self._books)
            self._version = self._seen()
        return changed

    def close(self):
        self._books.close()
        self._kept.close()
