"""Times each page on a role's menu, and the page behind the first row of each list."""

import html
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

import httpx

_LOADS = 3
_LINK = re.compile(r'<a href="(/[^/"][^"]*)"')


@dataclass(frozen=True)
class PageTime:
    path: str
    status: int
    first_ms: float
    median_ms: float


def page_times(address: str, name: str, password: str, seen: set[str]) -> Iterator[PageTime]:
    """Pages in `seen` are left out, and those that are timed are added to it."""
    with httpx.Client(base_url=address, follow_redirects=True, timeout=60, trust_env=False) as web:
        csrf = re.findall(r'name="csrf" value="(\w+)"', web.get("/sign-in").text)[0]
        home = web.post("/sign-in", data={"name": name, "password": password, "csrf": csrf})
        menu = _links(home.raise_for_status().text, '<nav id="menu"', "</nav>")
        if not menu:
            raise SystemExit(f"{name} was shown no menu.")
        for entry in menu:
            if entry not in seen:
                seen.add(entry)
                timing, page = _timed(web, entry)
                yield timing
                for path in _links(page, "<tbody", "</tbody>")[:1]:
                    if path not in seen:
                        seen.add(path)
                        yield _timed(web, path)[0]


def _links(page: str, start: str, end: str) -> list[str]:
    part = page.partition(start)[2].partition(end)[0]
    return [html.unescape(link) for link in _LINK.findall(part)]


def _timed(web: httpx.Client, path: str) -> tuple[PageTime, str]:
    taken = []
    for _ in range(_LOADS):
        began = time.perf_counter()
        answer = web.get(path)
        taken.append((time.perf_counter() - began) * 1000)
    return PageTime(path, answer.status_code, taken[0], median(taken)), answer.text
