"""Times `citygate serve` on loopback: nominations, also beside long work; pages; an order's mail.

    python -m benchmarks.live [--meters 100000] [--months 13] [--database postgresql] [--only pages]

The server keeps real time, so the months before this one are stored and issued, and this month's
reads then come in.
"""

import argparse
import os
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any
from unittest.mock import patch

import httpx
import polars as pl
import sqlalchemy as sa

from balancing import units
from balancing.gasday import DAY, Month
from balancing.services.admin.health import system_health
from balancing.services.core.access import ADMIN, ROLES, Caller, visible_groups
from balancing.services.core.context import Context, real_clock
from balancing.services.identity import tokens, users
from balancing.services.nominations.versions import VERSIONS
from balancing.services.notices.posting import CONTACTS
from balancing.store.database import open_database
from balancing.store.facts import load_table, matching
from balancing.tariff.files import load_tariffs
from benchmarks.nominating import Scheduler, rush
from benchmarks.pages import limit_credit, time_pages
from benchmarks.process import CITYGATE, timed
from benchmarks.workload import SMALL, write_workload
from jobs.timetable import all_jobs
from tests.support.environment import sealed_environment
from tests.support.postgresql import Server
from tests.support.receivers import MailServer

_PARTS = ("pages", "nominations", "order")
_CLIENTS, _PACE = 50, 100
_PATIENCE_SECONDS = 900
_GAS = {"reads.csv": "first_day", "deliveries.csv": "gas_day"}  # the files, and their days


@dataclass(frozen=True)
class Site:
    ctx: Context
    api: httpx.Client  # as an admin
    port: int
    month: Month
    folder: Path  # this month's files
    schedulers: list[Scheduler]
    password: str

    @property
    def supplier(self) -> str:
        """The one whose user is named `supplier`."""
        return str(pl.read_csv(self.folder / "groups.csv")["supplier"][-1])


def _store(scratch: Path, month: Month, meters: int, months: int) -> Path:
    """This month has its nominations, and its gas up to the day before the latest."""
    for earlier in (month - (months - 1)).through(month - 1):
        timed([CITYGATE, "import", write_workload(scratch / "earlier", earlier, meters)])
        timed([CITYGATE, "issue", "--month", str(earlier), "--out", scratch / "issued"])
    folder = write_workload(scratch / "this", month, meters)
    so_far = _gas_files(folder, scratch / "so far", lambda day: day < _latest_day(month))
    timed([CITYGATE, "import", *so_far, *(f for f in folder.iterdir() if f.name not in _GAS)])
    return folder


def _latest_day(month: Month) -> date:
    clock = load_tariffs().tariffs[SMALL].clock
    return max(clock.gas_day(real_clock()) - DAY, month.first_day)


def _gas_files(folder: Path, out: Path, wanted: Callable[[pl.Expr], pl.Expr]) -> list[Path]:
    """Some days' reads and deliveries. On the last of them, one meter in 101 gave no read."""
    out.mkdir()
    for name, day in _GAS.items():
        rows = pl.read_csv(folder / name, infer_schema=False)
        rows = rows.filter(wanted(pl.col(day).str.to_date()))
        if name == "reads.csv":
            is_last = pl.col(day) == pl.col(day).max()
            rows = rows.filter(~is_last | (pl.int_range(pl.len()).over(day) % 101 > 0))
        rows.write_csv(out / name)
    return list(out.iterdir())


def _add_users(ctx: Context, folder: Path, password: str) -> list[Scheduler]:
    groups = pl.read_csv(folder / "groups.csv").select("group", "supplier").rows()
    customer = pl.read_csv(folder / "meters.csv", n_rows=1)["customer"][0]
    parties = {"supplier": {"supplier": groups[-1][1]}, "customer": {"customer": customer}}
    for role in ROLES:
        party = parties.get(role, {})
        users.add_user(ctx, users.COMMAND_LINE, role, role, password=password, **party)
    schedulers = []
    for number in range(_CLIENTS):
        group, supplier = groups[number * len(groups) // _CLIENTS]
        name = f"scheduler {number}"
        users.add_user(ctx, users.COMMAND_LINE, name, "supplier", supplier=supplier)
        schedulers.append(Scheduler(group, tokens.make_token(ctx, users.COMMAND_LINE, name).token))
    return schedulers


@contextmanager
def _serving(scratch: Path, month: Month, meters: int, months: int) -> Iterator[Site]:
    folder, password = _store(scratch, month, meters, months), secrets.token_urlsafe()
    with open_database() as db, ExitStack() as stack:
        ctx = Context(db, load_tariffs())
        schedulers = _add_users(ctx, folder, password)
        command = [str(CITYGATE), "serve", "--port", "0"]
        server = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        stack.callback(server.terminate)
        assert server.stdout
        port = int(server.stdout.readline().split()[3].rstrip(",").rpartition(":")[2])
        token = tokens.make_token(ctx, users.COMMAND_LINE, ADMIN).token
        api = httpx.Client(
            base_url=f"http://127.0.0.1:{port}/api/v1",
            headers={"Authorization": f"Bearer {token}"},
            timeout=_PATIENCE_SECONDS,
            trust_env=False,
        )
        yield Site(ctx, stack.enter_context(api), port, month, folder, schedulers, password)


def _until(what: str, is_so: Callable[[], object], pause: float = 0.25) -> None:
    give_up = time.monotonic() + _PATIENCE_SECONDS
    while not is_so():
        if time.monotonic() > give_up:
            sys.exit(f"Gave up waiting for {what}.")
        time.sleep(pause)


def _finish(site: Site, path: str, **content: Any) -> None:
    task = site.api.post(path, **content).raise_for_status().json()
    _until(path, lambda: site.api.get(f"/tasks/{task['id']}").json()["ended_at"])
    if failure := site.api.get(f"/tasks/{task['id']}").json()["failure"]:
        sys.exit(f"{path} failed: {failure['detail']}")


def _import(site: Site, paths: list[Path]) -> None:
    _finish(site, "/imports", files=[("files", (p.name, p.read_bytes())) for p in paths])


def _rest(site: Site) -> None:
    """Wait out the jobs that a new server catches up on, and the tasks that they ask for."""

    def is_idle() -> bool:
        state = system_health(site.ctx)
        return len(state.jobs) == len(all_jobs()) and not state.unfinished_tasks

    _until("the jobs", is_idle)


def _nominations(site: Site, seconds: float, keyed: bool) -> list[str]:
    phases: dict[str, tuple[int | None, Callable[[], None]]] = {
        "flat out": (None, lambda: time.sleep(seconds)),
        "paced": (_PACE, lambda: time.sleep(seconds)),
        "paced, importing": (_PACE, lambda: _import(site, [site.folder / name for name in _GAS])),
        "paced, drafting": (_PACE, lambda: _finish(site, f"/months/{site.month}/draft")),
        "paced, issuing": (_PACE, lambda: _finish(site, f"/months/{site.month}/issue")),
    }
    heads = ("seconds", "accepted", "a second", "p50 ms", "p99 ms", "failed", "lost")
    print(f"\n{_CLIENTS} clients{'':10}" + "".join(f"{head:>10}" for head in heads))
    faults = []
    for name, (pace, work) in phases.items():
        with ThreadPoolExecutor(1) as beside:
            doing, day = beside.submit(work), (site.month + 2).first_day
            done = rush(site.port, site.schedulers, day, pace, doing.done, keyed)
            doing.result()
        with site.ctx.db.read() as session:
            kept = set(
                map(tuple, session.connection().execute(sa.select(*VERSIONS.c["id", "dth"])))
            )
        lost = {(number, dth * 10**units.DTH) for number, dth in done.accepted.items()} - kept
        count, waits = len(done.accepted), map(done.wait_ms, (50, 99))
        figures = (count, count / done.seconds, *waits, len(done.failures), len(lost))
        print(
            f"{name:20}{done.seconds:10.1f}" + "".join(f"{n:10,.0f}" for n in figures), flush=True
        )
        faults += done.failures[:3] + [f"Nomination {number} was lost" for number, _ in lost]
    return faults


def _pages(site: Site) -> list[str]:
    limit_credit(site.ctx)
    day = _latest_day(site.month)
    latest = _gas_files(site.folder, site.folder.parent / "latest", lambda days: days == day)

    def import_day() -> None:
        began = time.perf_counter()
        _import(site, latest)
        print(f"\nOne day's reads were imported in {time.perf_counter() - began:.1f} s.")

    with site.ctx.db.read() as session:
        groups = visible_groups(session, Caller("", "supplier", supplier=site.supplier))
        meter = matching(session, "enrollments", group=groups[0]["group"])[-1]["meter"]
        read = load_table(session, "reads", where={"meter": [meter]}, first_day=day - DAY)
    address, to_come = f"http://127.0.0.1:{site.port}", (site.month + 2).first_day
    corrected = read.row(0, named=True)
    return time_pages(site.ctx, address, site.password, import_day, corrected, to_come)


def _order(site: Site, mail: Any, contacts: int) -> list[str]:
    customers = pl.read_csv(site.folder / "meters.csv")["customer"].unique().sort()[:contacts]
    cards = [
        {"holder": "customer", "party": party, "name": "Desk", "email": f"desk{n}@school.example"}
        for n, party in enumerate(customers)
    ]
    with site.ctx.db.write() as session:
        session.connection().execute(CONTACTS.insert(), cards)
    terms = {"kind": "curtailment", "tariff": SMALL, "limit_therms": "0", "per": "day"}
    began = time.perf_counter()
    order = site.api.post("/orders", json=terms).raise_for_status().json()
    declared = time.perf_counter() - began
    _until("the mail", lambda: len(mail.messages) >= len(cards), 0.05)
    print(
        f"\nA curtailment of {order['customers']:,} customers was declared in {declared:.1f} s; "
        f"{len(cards):,} contacts had its e-mail by {time.perf_counter() - began:.1f} s."
    )
    is_right = mail.to() == sorted(card["email"] for card in cards)
    return [] if is_right else ["Some contact did not get exactly one message"]


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the running system.")
    parser.add_argument("--meters", type=int, default=100_000)
    parser.add_argument("--months", type=int, default=2, help="stored, counting this one")
    parser.add_argument("--database", choices=("sqlite", "postgresql"), default="sqlite")
    parser.add_argument("--seconds", type=float, default=10, help="of nominating alone")
    parser.add_argument("--contacts", type=int, default=1000, help="at most one for 4 meters")
    parser.add_argument("--no-keys", action="store_true", help="send no Idempotency-Key")
    parser.add_argument("--only", choices=_PARTS, nargs="+", default=_PARTS)
    options = parser.parse_args()
    if options.meters < 20 or min(options.contacts, options.seconds, options.months) <= 0:
        parser.error("it needs at least 20 meters, a month, a contact and some seconds")
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="citygate-live-")))
        url = f"sqlite:///{scratch}/citygate.db"
        if options.database == "postgresql":
            url = stack.enter_context(Server(durable=True)).create()
        mail = stack.enter_context(closing(MailServer().start()))
        stack.enter_context(patch.dict(os.environ, sealed_environment(url, mail), clear=True))
        os.environ["CITYGATE_LOG_LEVEL"] = "warning"
        size = f"{options.meters:,} meters and {options.months} months"
        print(f"{size} on {options.database}, {os.cpu_count()} cores")
        month = Month.of(real_clock().date())
        site = stack.enter_context(_serving(scratch, month, options.meters, options.months))
        faults = []
        _rest(site)
        if "pages" in options.only:
            faults += _pages(site)
            _rest(site)
        if "nominations" in options.only:
            faults += _nominations(site, options.seconds, not options.no_keys)
            _rest(site)
        if "order" in options.only:
            faults += _order(site, mail, options.contacts)
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
