"""Keeping a test's books through the services, on a clock of its own."""

from datetime import UTC, datetime, timedelta

from balancing.gasday import Month
from balancing.services.core.access import SETTLEMENT, Caller
from balancing.services.core.context import Context
from balancing.services.imports.loading import import_files
from balancing.services.settlement import issued
from balancing.services.settlement.issuing import issue_month
from balancing.services.settlement.verification import verify
from balancing.store.batches import Stamp
from balancing.store.facts import load_table
from balancing.tariff.files import load_tariffs
from tests.support.cli import SCENARIOS

READS = "meter,first_day,last_day,quantity,unit"


class Books:
    def __init__(self, db, scenario=None, tariffs=None):
        self.db, self.book = db, load_tariffs(tariffs)
        self.now = datetime(2026, 7, 10, 15, tzinfo=UTC)
        if scenario:
            self.load(SCENARIOS / scenario / "input")

    def stamp(self, reason=None):
        return Stamp("pat", self.now, reason)

    def acting(self):
        """The context and caller that a service takes."""
        return Context(self.db, self.book, lambda: self.now), Caller("pat", SETTLEMENT)

    def wait(self, days):
        self.now += timedelta(days)

    def load(self, *given, **options):
        return import_files(self.db, self.book, given, self.stamp(), **options)

    def put(self, name, *lines, **options):
        """Import one file, given as its lines."""
        return self.load((name, "\n".join(lines).encode()), **options)

    def issue(self, month, reason=None, **options):
        return issue_month(self.db, self.book, Month.parse(month), self.stamp(reason), **options)

    def rows(self, table):
        with self.db.read() as session:
            return load_table(session, table)

    def documents(self, **which):
        found = issued.list_documents(self.db, issued.Filter(**which), limit=None)
        return sorted(found, key=lambda document: document.id)

    def faults(self):
        return verify(self.db).faults

    def sql(self, statement):
        with self.db.write() as session:
            result = session.connection().exec_driver_sql(statement)
            return result.all() if result.returns_rows else None


def adjusted(report):
    return report.adjustments.select("party", "code", "amount").rows()
