"""A winter with killed workers, failing databases, mail and phones, and then the checks.

    python -m tests.winter.simulation --seed 1 --kills 200

The seed fixes what people do and which fuses are drawn. The workers really do race, so two runs
of one seed differ in who is caught where.
"""

import argparse
import sys
import tempfile
import time
from collections import Counter
from contextlib import contextmanager, nullcontext
from pathlib import Path

from tests.support.postgresql import Server
from tests.winter.checks import CHECKS, rows
from tests.winter.deployment import running_deployment
from tests.winter.faults import Mishaps
from tests.winter.journal import Journal
from tests.winter.people import People
from tests.winter.story import Story


@contextmanager
def winter(folder, seed, kills, restarts, days, workers):
    """The deployment and the journal, once it is over. It has its own PostgreSQL, to restart."""
    with (
        Server() as postgresql,
        running_deployment(folder, postgresql, workers, seed) as deployment,
    ):
        journal, mishaps = Journal(), Mishaps(deployment, seed, kills, restarts, days)
        Story(People(deployment, mishaps, journal), mishaps, seed, days).live()
        yield deployment, journal


def figures(deployment, journal):
    def count(what):
        return rows(deployment, f"SELECT count(*) FROM {what}")[0][0]

    def tally(names):
        return ", ".join(f"{name} {times}" for name, times in Counter(names).most_common())

    kills, messages = (
        deployment.kills(),
        [message["Message-ID"] for message in deployment.mail.messages],
    )
    return {
        "kills": len(kills),
        "  when": tally(point for point, _ in kills),
        "  where": tally(service for _, service in kills),
        "database restarts": deployment.restarts,
        "writes answered": journal.writes,
        "requests sent again": deployment.retries,
        "  answered from their key": deployment.replays,
        "orders": len(journal.told),
        "  troubles": tally(journal.troubles),
        "tasks": count("tasks"),
        "  taken up again": count("tasks WHERE attempts > 1"),
        "runs issued": count("runs WHERE number IS NOT NULL"),
        "documents": len(journal.documents),
        "e-mails": len(set(messages)),
        "  tries that failed": count("notice_events WHERE event = 'failed'"),
        "  repeated": len(messages) - len(set(messages)),
        "texts": len(deployment.twilio.texts),
        "calls": len(deployment.twilio.calls),
    }


def main():
    parser = argparse.ArgumentParser(description="Simulate a winter, and check the books.")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--kills", type=int, default=200, help="at least so many")
    parser.add_argument("--restarts", type=int, default=5, help="of the database")
    parser.add_argument("--days", type=int, default=90, help="up to the end of February")
    parser.add_argument("--workers", type=int, default=3)
    parser.add_argument("--folder", type=Path, help="a new one, to keep the workers' log in")
    options = vars(parser.parse_args())
    if not 4 <= options["days"] <= 120 or options["workers"] < 1:
        parser.error("a winter has from 4 to 120 days, and at least one worker")
    if kept := options.pop("folder"):
        kept.mkdir(parents=True)
    began, failed = time.monotonic(), False
    with (
        nullcontext(kept.resolve()) if kept else tempfile.TemporaryDirectory() as folder,
        winter(Path(folder), **options) as (deployment, journal),
    ):
        print(", ".join(f"{name} {value}" for name, value in options.items()))
        for name, value in figures(deployment, journal).items():
            print(f"{name:28}{value}")
        for check in CHECKS:
            faults = list(check(deployment, journal))
            failed |= bool(faults)
            title = f"{'FAILED' if faults else 'ok':8}{check.__name__.replace('_', ' ')}"
            print(title, *faults[:10], sep="\n          ")
    print(f"{time.monotonic() - began:.0f} s")
    sys.exit(failed)


if __name__ == "__main__":
    main()
