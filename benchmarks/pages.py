"""Times each page on a role's menu, the page behind each list's first row, and parts fetched later.

The server keeps slow results while their facts stand, so a page is timed in three states:
after a meter and a read are corrected, which undoes all that it kept; after a nomination for a
day to come; and with no change.
"""

import html
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import cycle
from statistics import median
from typing import Any

import httpx
import sqlalchemy as sa
from sqlmodel import Session

from balancing.facts import TABLES
from balancing.services.core.access import ADMIN, ROLES, SETTLEMENT, STAFF, SYSTEM
from balancing.services.core.context import Context
from balancing.services.core.paging import LARGEST_PAGE, Paging
from balancing.services.parties.directory import list_suppliers
from balancing.services.positions.credit import CreditTerms, set_credit
from balancing.store.batches import Stamp
from balancing.store.facts import current, load_table
from balancing.store.recording import record

TARGET_MS = 300
_LOADS = 3
_CORRECTED = cycle(range(20))  # of the first meters, each in turn
_LINK = re.compile(r'<a href="(/[^/"][^"]*)"')
_FETCHED = re.compile(r'data-load="(/[^/"][^"]*)"')
_OFF_THE_MENU: dict[str, list[str]] = {SETTLEMENT: ["/accounts/credit"]}
Changes = dict[str, Callable[[], None]]


@dataclass(frozen=True)
class PageTime:
    path: str
    is_part: bool  # fetched by a page that is already shown
    status: int
    median_ms: list[float]  # after each of the changes


def time_pages(ctx: Context, address: str, password: str, day: date) -> list[str]:
    """Print the times, and give the faults. Each role has a user of its name; `day` is to come."""
    _limit_credit(ctx)
    changes: Changes = {
        "correction": lambda: _correct(ctx),
        "nomination": lambda: _nominate(ctx, day),
        "no change": lambda: None,
    }
    print(f"\n{'median ms after':68}" + "".join(f"{name:>12}" for name in changes))
    faults, by_staff, pages = [], set[str](), []
    for role in sorted(ROLES, key=lambda role: role == ADMIN):
        seen = by_staff if role in STAFF else set()
        for page in _page_times(address, role, password, seen, changes):
            name = f"  then {page.path}" if page.is_part else page.path
            figures = "".join(f"{ms:12.0f}" for ms in page.median_ms)
            print(f"{role:12}{name:56.55}{figures}", flush=True)
            faults += [f"{page.path} gave {role} {page.status}"] * (page.status != 200)
            pages.append(page.median_ms)
    missed = (sum(ms > TARGET_MS for ms in column) for column in zip(*pages, strict=True))
    print(f"{f'Over {TARGET_MS} ms, of {len(pages)}':68}" + "".join(f"{n:12}" for n in missed))
    return faults


def _limit_credit(ctx: Context) -> None:
    """With no limits, the credit page would have nothing to work out."""
    for each in list_suppliers(ctx, SYSTEM, Paging(LARGEST_PAGE)).items:
        set_credit(ctx, SYSTEM, each.supplier, CreditTerms(credit_limit=10**9))


def _correct(ctx: Context) -> None:
    with ctx.db.write() as session:
        meter = _any_row(session, "meters", next(_CORRECTED))
        read = load_table(session, "reads", where={"meter": [meter["meter"]]}).tail(1)
        record(session, {"meters": [meter], "reads": read}, Stamp("benchmark", ctx.now()))


def _nominate(ctx: Context, day: date) -> None:
    with ctx.db.write() as session:
        row = _any_row(session, "nominations") | {"gas_day": day}
        record(session, {"nominations": [row]}, Stamp("benchmark", ctx.now()))


def _any_row(session: Session, table: str, skipped: int = 0) -> dict[str, Any]:
    rows = current(table)
    query = sa.select(*rows.c[tuple(TABLES[table].names)]).order_by(*rows.c[TABLES[table].key])
    query = query.offset(skipped).limit(1)
    return dict(session.connection().execute(query).mappings().one())


def _page_times(
    address: str, name: str, password: str, seen: set[str], changes: Changes
) -> Iterator[PageTime]:
    """Pages in `seen` are left out, and those that are timed are added to it."""

    def req(path: str, with_first_row: bool) -> Iterator[PageTime]:
        if path in seen:
            return
        seen.add(path)
        timing, page = _timed(web, path, changes)
        yield timing
        for part in _FETCHED.findall(page)[:1]:
            yield _timed(web, html.unescape(part), changes, is_part=True)[0]
        for behind in _links(page, "<tbody", "</tbody>")[:1] if with_first_row else ():
            yield from req(behind, with_first_row=False)

    with httpx.Client(base_url=address, follow_redirects=True, timeout=60, trust_env=False) as web:
        csrf = re.findall(r'name="csrf" value="(\w+)"', web.get("/sign-in").text)[0]
        home = web.post("/sign-in", data={"name": name, "password": password, "csrf": csrf})
        menu = _links(home.raise_for_status().text, '<nav id="menu"', "</nav>")
        if not menu:
            raise SystemExit(f"{name} was shown no menu.")
        for entry in [*menu, *_OFF_THE_MENU.get(name, ())]:
            yield from req(entry, with_first_row=True)


def _links(page: str, start: str, end: str) -> list[str]:
    part = page.partition(start)[2].partition(end)[0]
    return [html.unescape(link) for link in _LINK.findall(part)]


def _timed(
    web: httpx.Client, path: str, changes: Changes, is_part: bool = False
) -> tuple[PageTime, str]:
    taken: dict[str, list[float]] = {name: [] for name in changes}
    statuses = []
    for _ in range(_LOADS):
        for name, change in changes.items():
            change()
            began = time.perf_counter()
            answer = web.get(path, headers={"X-Refresh": "1"} if is_part else {})
            taken[name].append((time.perf_counter() - began) * 1000)
            statuses.append(answer.status_code)
    return PageTime(path, is_part, max(statuses), list(map(median, taken.values()))), answer.text
