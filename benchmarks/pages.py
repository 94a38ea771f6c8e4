"""Times every kind of page that a role can reach by links, and every part that is fetched later.

new server   its first load ever, on a server that has just started
import       its first load after a day's reads have been imported
new read     a load just after a read for a day to come
correction   a load just after a read of the group that is shown is corrected by hand
"""

import html
import re
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import httpx

from balancing.services.core.access import ADMIN, ROLES, STAFF, SYSTEM
from balancing.services.core.context import Context
from balancing.services.core.paging import LARGEST_PAGE, Paging
from balancing.services.parties.directory import list_suppliers
from balancing.services.positions.credit import CreditTerms, set_credit
from balancing.store.batches import Stamp
from balancing.store.recording import record

TARGET_MS = 300
_LINK = re.compile(r'<a [^>]*?href="(/[^/"#][^"#]*)"')
_FETCHED = re.compile(r'data-load="(/[^/"][^"]*)"')
_NO_PAGE = re.compile(
    r"\.(pdf|csv|xlsx|zip|json|toml)\b|/(files?|workbook|export)\b|^/(api|docs|static)\b|wait=true"
)


@dataclass(frozen=True)
class Load:
    role: str
    web: httpx.Client
    path: str
    is_part: bool  # fetched by a page that is already shown

    def timed(self) -> tuple[float, httpx.Response]:
        began = time.perf_counter()
        answer = self.web.get(self.path, headers={"X-Refresh": "1"} if self.is_part else {})
        return (time.perf_counter() - began) * 1000, answer


def limit_credit(ctx: Context) -> None:
    """With no limits, the credit page would have nothing to work out."""
    for each in list_suppliers(ctx, SYSTEM, Paging(LARGEST_PAGE)).items:
        set_credit(ctx, SYSTEM, each.supplier, CreditTerms(credit_limit=10**9))


def time_pages(
    ctx: Context,
    address: str,
    password: str,
    import_day: Callable[[], None],
    read: dict[str, Any],
    to_come: date,
) -> list[str]:
    """Print the times, and give the faults. Each role has a user of its name."""

    def recording(row: dict[str, Any]) -> Callable[[], None]:
        def change() -> None:
            with ctx.db.write() as session:
                record(session, {"reads": [row]}, Stamp("benchmark", ctx.now()))

        return change

    changes = {
        "new read": recording(read | {"first_day": to_come, "last_day": to_come}),
        "correction": recording(read),
    }
    times, faults, by_staff = dict[Load, list[float]](), [], set[str]()
    for role in sorted(ROLES, key=lambda role: role == ADMIN):
        web = _signed_in(address, role, password)
        for load, ms, status in _crawl(role, web, by_staff if role in STAFF else set()):
            times[load] = [ms]
            faults += [f"{load.path} gave {role} {status}"] * (status != 200)
    import_day()
    for load, taken in times.items():
        taken.append(load.timed()[0])
    for change in changes.values():
        for load, taken in times.items():
            taken.append(_after(change, load))
    print(f"\n{'ms':76}" + "".join(f"{name:>11}" for name in ("new server", "import", *changes)))
    for load, taken in times.items():
        name = f"part {load.path}" if load.is_part else load.path
        print(f"{load.role:11}{name:65.64}" + "".join(f"{ms:11.0f}" for ms in taken))
        load.web.close()
    columns = list(zip(*times.values(), strict=True))
    print(f"{'The slowest':76}" + "".join(f"{max(column):11.0f}" for column in columns))
    missed = (sum(ms > TARGET_MS for ms in column) for column in columns)
    print(f"{f'Over {TARGET_MS} ms, of {len(times)}':76}" + "".join(f"{n:11}" for n in missed))
    return faults


def _after(change: Callable[[], None], load: Load) -> float:
    change()
    return load.timed()[0]


def _signed_in(address: str, name: str, password: str) -> httpx.Client:
    web = httpx.Client(base_url=address, follow_redirects=True, timeout=300, trust_env=False)
    csrf = re.findall(r'name="csrf" value="(\w+)"', web.get("/sign-in").text)[0]
    home = web.post("/sign-in", data={"name": name, "password": password, "csrf": csrf})
    if '<nav id="menu"' not in home.raise_for_status().text:
        raise SystemExit(f"{name} was shown no menu.")
    return web


def _crawl(role: str, web: httpx.Client, seen: set[str]) -> Iterator[tuple[Load, float, int]]:
    """Links that differ only in their numbers are of one kind. `seen` gains each that is loaded."""
    waiting = deque([Load(role, web, "/", is_part=False)])
    while waiting:
        load = waiting.popleft()
        ms, answer = load.timed()
        if answer.headers["content-type"].startswith("text/html"):
            yield load, ms, answer.status_code
        for pattern in (_FETCHED, _LINK):
            for path in map(html.unescape, pattern.findall(answer.text)):
                kind = f"{pattern is _FETCHED} {re.sub(r'[0-9]+', '0', path)}"
                if kind not in seen and not _NO_PAGE.search(path):
                    seen.add(kind)
                    waiting.append(Load(role, web, path, is_part=pattern is _FETCHED))
