"""What suppliers, gas control and settlement do, through the API, at a small invented utility."""

from datetime import UTC, datetime, timedelta
from functools import partial
from zoneinfo import ZoneInfo

from tests.winter.deployment import MOST_TRIES, Stuck
from tests.winter.journal import as_csv

TARIFFS = {"W": "westfield", "N": "indiana-north"}
SUPPLIERS = {"1": "Acme", "2": "Birch", "3": "Cedar"}
GROUPS = {f"{t}{s}": (SUPPLIERS[s], TARIFFS[t]) for t in TARIFFS for s in SUPPLIERS}
METERS = {f"{group}-{n}": group for group in GROUPS for n in (1, 2)}
USUAL_DTH = 200
_NO_CONTACTS = ("C-W3", "C-N3")
_MISTYPED, _TYPO = "Cedar", "desk@ceder.example"


def central(day, time):
    local = datetime.fromisoformat(f"{day} {time}")
    return local.replace(tzinfo=ZoneInfo("America/Chicago")).astimezone(UTC)


class People:
    def __init__(self, deployment, mishaps, journal):
        self.deployment, self.during, self.journal = deployment, mishaps.during, journal
        self._corrections = []

    def at(self, day, time):
        self.deployment.shared.set_clock(max(central(day, time), self.deployment.shared.now()))

    def wait(self, **time):
        self.deployment.shared.set_clock(self.deployment.shared.now() + timedelta(**time))

    def write(self, user, path, body, method="POST", **options):
        send = partial(self.deployment.call, user, method, path, json=body, **options)
        self.journal.writes += 1
        return self.during("write", send)

    def open_books(self, first_day, last_day):
        for role in ("admin", "control", "settlement"):
            self.deployment.add_user(role, role)
        for supplier in SUPPLIERS.values():
            self.deployment.add_user(supplier, "supplier", supplier=supplier)
        served = {"first_day": str(first_day), "last_day": str(last_day)}
        rates = {"W": {"rate": "D50"}, "N": {"rate": "225", "meter_group": "2"}}
        tables = {
            "go_live": [{"go_live_day": str(first_day)}],
            "groups": [{"group": g, "supplier": s, "tariff": t} for g, (s, t) in GROUPS.items()],
            "meters": [
                {"meter": m, "customer": f"C-{group}", "amr": "yes"} | rates[group[0]] | served
                for m, group in METERS.items()
            ],
            "enrollments": [{"meter": m, "group": group} | served for m, group in METERS.items()],
            "openings": [{"group": group, "first_day": str(first_day)} for group in GROUPS],
        }
        self.upload("admin", tables)
        parties = [("supplier", name) for name in SUPPLIERS.values()] + [("staff", "control")]
        parties += [("customer", f"C-{group}") for group in GROUPS]
        for number, (holder, party) in enumerate(parties):
            if party not in _NO_CONTACTS:
                self._add_contacts(holder, party, number)

    def _add_contacts(self, holder, party, number):
        """A desk with e-mail; at every other party also a mobile, and someone to call after it."""
        email, whose = f"desk@{party.lower()}.example", {"holder": holder, "party": party}
        desk = {"name": "Desk", "email": email}
        self.journal.contacts[party].append(email)
        if number % 2:
            desk["text_number"] = self.journal.mobiles[party] = f"+131755501{number + 10}"
            night = {"name": "Night", "voice_number": f"+131755501{number + 50}", "call_order": 2}
            self.deployment.call("admin", "POST", "/contacts", json=whose | night)
        typed = desk | {"email": _TYPO} if party == _MISTYPED else desk
        card = self.deployment.call("admin", "POST", "/contacts", json=whose | typed)
        if typed is not desk:
            self.deployment.mail.answers[_TYPO] = "550 5.1.1 No such user"
            self._corrections.append((card["id"], desk))

    def correct_addresses(self):
        while self._corrections:
            contact, card = self._corrections.pop()
            self.journal.troubles["bad address"] += 1
            self.write("control", f"/contacts/{contact}", card, "PUT")

    def estimate(self, month):
        for group in ("W1", "N1"):
            path = f"/groups/{group}/estimates/{month}"
            self.write(GROUPS[group][0], path, {"daily_dth": str(USUAL_DTH)}, "PUT")

    def nominate(self, day, amounts):
        """All at once, as at a deadline. One that strays from its estimate stands at the close."""

        def send(group):
            body = {"group": group, "gas_day": str(day), "point": "P", "dth": amounts[group]}
            return body, self.deployment.call(GROUPS[group][0], "POST", "/nominations", json=body)

        for body, answer in self.during("rush", lambda: self.deployment.together(send, amounts)):
            self.note_nomination(body, answer)

    def note_nomination(self, body, answer):
        self.journal.writes += 1
        self.journal.nominations.append(body | {"id": answer["id"]})
        self.journal.note("nominations", [body | {"cycle": answer["cycle"]}])

    def report(self, table, rows):
        if rows:
            self.write("control", f"/facts/{table}", {"rows": rows})
            self.journal.note(table, rows)

    def upload(self, user, tables):
        files = [("files", (f"{name}.csv", as_csv(rows))) for name, rows in tables.items() if rows]
        self.finish("import", user, "/imports", files=files)
        for name, rows in tables.items():
            self.journal.note(name, rows)

    def finish(self, kind, user, path, copies=1, **content):
        """Start a task, in several copies at once if people are impatient, and see it through."""
        start = partial(self.deployment.call, user, "POST", path, **content)
        self.journal.writes += copies
        for task in self.during(
            "write", lambda: self.deployment.together(lambda _: start(), [0] * copies)
        ):
            for _ in range(MOST_TRIES):
                if (task := self.deployment.call(user, "GET", f"/tasks/{task['id']}"))["ended_at"]:
                    break
                self.wait(seconds=2)
                work = partial(self.deployment.tick, "tasks")
                # A task that keeps stopping is rightly given up, so each suffers one mishap.
                work() if task["attempts"] else self.during(kind, work)
            if task["state"] != "done":
                raise Stuck(f"Task {task['id']} ({path}) is {task['state']}: {task['failure']}")
        return task["result"]

    def declare(self, terms, starts_at, ends_at):
        """If the notice is too short for the tariff, gas control takes the start it is offered."""
        row = terms | {"starts_at": starts_at.isoformat()}
        answer = self.write("control", "/orders", row, refusable=True)
        if answer.get("reason") == "short_notice":
            earliest = datetime.fromisoformat(answer["earliest_start"]).astimezone(UTC)
            return self.declare(terms, earliest, ends_at)
        if "order" not in answer:
            raise Stuck(f"An order was refused: {answer}")
        notified = {
            "order": answer["order"],
            "ends_at": ends_at.isoformat(),  # which is announced later
            "notified_at": self.deployment.shared.now().isoformat(),
        }
        self.journal.note("orders", [row | notified])
        groups = [group for group, (_, tariff) in GROUPS.items() if tariff == terms["tariff"]]
        parties = [f"C-{g}" if terms["kind"] == "curtailment" else GROUPS[g][0] for g in groups]
        self.journal.told[answer["order"]] = parties
        return answer

    def run_jobs(self):
        self.during("jobs", self.deployment.tick)

    def send_mail(self):
        self.wait(seconds=5)
        self.during("mail", lambda: self.deployment.tick("mail"))
        self.wait(seconds=30)
        self.deployment.tick("mail")  # takes up what a kill cut short

    def issue(self, month):
        self.finish("issue", "settlement", f"/months/{month}/issue", copies=2)
        if month not in self.journal.months:
            self.journal.months.append(month)
        listed = self.deployment.call("settlement", "GET", f"/documents?month={month}&limit=1000")
        for document in listed["items"]:
            self.journal.documents.setdefault(document["number"], document["amount"])

    def pay(self, supplier, amount):
        path = f"/accounts/supplier/{supplier}/payments"
        self.write("settlement", path, {"amount": amount})
        self.journal.payments.append((supplier, amount))
