"""Times a curtailment from its declaration until a mail server on loopback has every message.

python -m benchmarks.notices [--contacts 1000] [--meters 100000] [--database postgresql]
"""

import argparse
import os
import sys
import tempfile
import time
from contextlib import ExitStack, closing

import polars as pl

from balancing.services.access import SYSTEM
from balancing.services.context import Context, real_clock
from balancing.services.notices import CONTACTS
from balancing.services.orders.declaring import OrderRequest, declare
from balancing.store.batches import Stamp
from balancing.store.database import Database, open_database
from balancing.store.recording import record
from balancing.tariff.files import load_tariffs
from jobs.timetable import all_jobs, running
from tests.support.postgresql import Server
from tests.support.receivers import MailServer

_PATIENCE_SECONDS = 300


def _fill(db: Database, meters: int, contacts: int) -> list[str]:
    """Each meter has a customer of its own, and the first of those have a contact."""
    ids = pl.select(meter=pl.int_range(max(meters, contacts)).cast(pl.String))
    addresses = [f"desk{n}@school.example" for n in range(contacts)]
    cards = [
        {"holder": "customer", "party": str(n), "name": "Desk", "email": address}
        for n, address in enumerate(addresses)
    ]
    with db.write() as session:
        rows = ids.with_columns(customer="meter", rate=pl.lit("225"))
        record(session, {"meters": rows}, Stamp("benchmark", real_clock()))
        session.connection().execute(CONTACTS.insert(), cards)
    return sorted(addresses)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time an order's e-mail.")
    parser.add_argument("--contacts", type=int, default=1000)
    parser.add_argument("--meters", type=int, default=1000, help="all of them are curtailed")
    parser.add_argument("--database", choices=("sqlite", "postgresql"), default="sqlite")
    options = parser.parse_args()
    with ExitStack() as stack:
        url = f"sqlite:///{stack.enter_context(tempfile.TemporaryDirectory())}/books.db"
        if options.database == "postgresql":
            url = stack.enter_context(Server()).create()
        mail = stack.enter_context(closing(MailServer().start()))
        os.environ.update(
            CITYGATE_SMTP_HOST="127.0.0.1",
            CITYGATE_SMTP_PORT=str(mail.port),
            CITYGATE_SMTP_SECURITY="none",
            CITYGATE_MAIL_FROM="control@utility.example",
        )
        ctx = Context(stack.enter_context(open_database(url)), load_tariffs())
        addresses = _fill(ctx.db, options.meters, options.contacts)
        stack.enter_context(running(ctx, {"mail": all_jobs()["mail"]}))
        began, cpu = time.perf_counter(), time.process_time()
        declare(
            ctx, SYSTEM, OrderRequest("curtailment", "indiana-north", limit_therms=0, per="day")
        )
        declared = time.perf_counter() - began
        while len(mail.messages) < len(addresses):
            if time.perf_counter() - began > _PATIENCE_SECONDS:
                sys.exit(f"Only {len(mail.messages):,} messages arrived.")
            time.sleep(0.05)
        arrived, cpu = time.perf_counter() - began, time.process_time() - cpu
        if mail.to() != addresses:
            sys.exit("Some contact did not get exactly one message.")
        print(
            f"Declared in {declared:.1f} s. {len(addresses):,} messages arrived by {arrived:.1f} s "
            f"on {len(mail.peers)} connection(s), using {cpu:.1f} s of CPU with the mail server's."
        )


if __name__ == "__main__":
    main()
