"""What differs between two tariff books, figure by figure and day by day."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import islice, pairwise
from typing import Any

from balancing.gasday import DAY, FOREVER, Month
from balancing.tariff.book import TariffBook
from balancing.tariff.figure import Figure, Section
from balancing.tariff.schedule import Schedule

_MONTH = re.compile(r"\d{4}-\d\d")
_WHOLE = "all terms"


@dataclass(frozen=True)
class Difference:
    id: str  # of the tariff, rate or plan
    name: str  # the dotted name of a figure or setting
    was: str | None
    now: str | None
    was_source: str | None = None  # such as "filed: Sheet 12"
    now_source: str | None = None
    first_day: date | None = None  # none: on every day
    last_day: date | None = None
    months: tuple[int, ...] = ()  # a season's; none means all
    wording_only: bool = False  # a name, a note or a source: no amount can change

    def starts_by(self, day: date) -> bool:
        return self.first_day is None or self.first_day <= day


def differences(old: TariffBook, new: TariffBook) -> list[Difference]:
    before, after = old.schedules, new.schedules
    found: list[Difference] = []
    for id_ in sorted(before | after):
        was, now = before.get(id_), after.get(id_)
        if was and now and type(was) is type(now):
            if old.texts[old.files[id_]] != new.texts[new.files[id_]]:
                found += _of_terms(was, now)
            found += _of_heading(was, now)  # a rate takes its day from another file
        else:
            one, other = (f"a {type(s).__name__.lower()}" if s else None for s in (was, now))
            found.append(Difference(id_, _WHOLE, one, other))
    return found


def month_named(name: str) -> Month | None:
    """The month of a figure that is given month by month, as `charges.gas.monthly.2026-01` is."""
    key = name.rpartition(".")[2]
    try:
        return Month.parse(key) if _MONTH.fullmatch(key) else None
    except ValueError:
        return None


def _of_heading(was: Schedule[Any], now: Schedule[Any]) -> Iterator[Difference]:
    def heading(schedule: Schedule[Any]) -> dict[str, str | None]:
        told = {key: value for key, value in vars(schedule).items() if key != "versions"}
        if clock := told.pop("clock", None):
            told["day"] = f"{clock.starts:%H:%M} {clock.zone}"
        return {key: str(value) if value else None for key, value in told.items()}

    old, new = heading(was), heading(now)
    for key in (key for key in old if old[key] != new[key]):
        yield Difference(was.id, key, old[key], new[key], wording_only=key in ("name", "note"))


def _of_terms(was: Schedule[Any], now: Schedule[Any]) -> list[Difference]:
    versions = (*was.versions, *now.versions)
    cuts = sorted({v.effective for v in versions} | {v.until + DAY for v in versions})
    starts = [{version.effective for version in each.versions} for each in (was, now)]
    found: list[Difference] = []
    for first_day, after in pairwise(cuts):
        changes = list(_on_days(was, now, first_day, after - DAY))
        opened = False
        for change in changes:
            runs_on = (
                at
                for at, earlier in enumerate(found)
                if earlier.last_day == first_day - DAY
                and replace(earlier, first_day=change.first_day, last_day=change.last_day) == change
            )
            if (at := next(runs_on, None)) is None:
                found.append(change)
                opened |= not change.wording_only
            else:
                found[at] = replace(found[at], last_day=change.last_day)
        # A version's start divides a bill's lines, and so can move a cent by itself.
        old, new = ("starts" if first_day in days else None for days in starts)
        if old != new and not opened:
            found.append(Difference(was.id, "version", old, new, None, None, first_day, first_day))
    return found


def _on_days(
    was: Schedule[Any], now: Schedule[Any], first_day: date, last_day: date
) -> Iterator[Difference]:
    """Between these days neither changes, but for its seasons."""
    year = list(islice(Month.of(first_day).through(Month.of(last_day)), 12))
    months_of: dict[Difference, list[Month]] = {}
    for month in year:
        day = max(first_day, month.first_day)
        for change in _of_sections(was.id, was.on(day), now.on(day)):
            months_of.setdefault(change, []).append(month)
    for change, months in months_of.items():
        first, last = max(first_day, months[0].first_day), last_day
        season = sorted(month.number for month in months) if months != year else []
        if own := month_named(change.name):
            if own.last_day < first or last < own.first_day:
                continue
            first, last, season = max(first, own.first_day), min(last, own.last_day), []
        until = last if last < FOREVER else None
        yield replace(change, first_day=first, last_day=until, months=tuple(season))


def _of_sections(id_: str, was: Section | None, now: Section | None) -> Iterator[Difference]:
    if was is None or now is None:
        if was is not now:
            yield Difference(id_, _WHOLE, "in force" if was else None, "in force" if now else None)
        return
    old, new = dict(was.entries()), dict(now.entries())
    for name in new | old:
        one, other = old.get(name), new.get(name)
        if one != other:
            (before, was_source), (after, now_source) = _told(one), _told(other)
            same = (
                isinstance(one, Figure) and isinstance(other, Figure) and one.value == other.value
            )
            worded = same or (name.endswith(".description") and None not in (one, other))
            yield Difference(id_, name, before, after, was_source, now_source, wording_only=worded)
    # A percentage is taken of the charges above it.
    one, other = (list(getattr(terms, "charges", ())) for terms in (was, now))
    if [code for code in one if code in other] != [code for code in other if code in one]:
        yield Difference(id_, "order of charges", ", ".join(one), ", ".join(other))


def _told(entry: object) -> tuple[str | None, str | None]:
    source = f"{entry.status}: {entry.source}" if isinstance(entry, Figure) else None
    return None if entry is None else str(entry), source
