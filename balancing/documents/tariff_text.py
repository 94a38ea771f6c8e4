"""Tariffs as text for the terminal."""

from collections.abc import Iterator
from datetime import date

from balancing.documents.plain_text import aligned
from balancing.gasday import FOREVER
from balancing.tariff.balancing import Tariff
from balancing.tariff.book import TariffBook
from balancing.tariff.differences import Difference
from balancing.tariff.figure import Figure, Section
from balancing.tariff.fixed_bill import Plan
from balancing.tariff.rate import Rate

_KINDS = {Tariff: "tariff", Rate: "rate", Plan: "fixed bill"}


def contents(book: TariffBook) -> str:
    rows: list[tuple[str, ...]] = [("Id", "Kind", "From", "Filed", "Assumed", "Name")]
    for schedule in book.schedules.values():
        marks = [figure.status for _, figure in schedule.versions[-1].terms.figures()]
        counts = (str(marks.count("filed")), str(marks.count("assumed")))
        since = str(schedule.versions[0].effective)
        rows.append((schedule.id, _KINDS[type(schedule)], since, *counts, schedule.name))
    return "\n".join(aligned(rows))


def described(schedule: Tariff | Rate | Plan, on: date | None, only_assumed: bool) -> str:
    told = [f"{schedule.id}: {schedule.name}", *filter(None, [schedule.note])]
    if not isinstance(schedule, Plan):
        told.append(f"The day starts at {schedule.clock.starts:%H:%M} {schedule.clock.zone}.")
    for heading, terms in _editions(schedule, on):
        rows: list[tuple[str, ...]] = [
            (name, str(value), value.status, value.source)
            if isinstance(value, Figure)
            else (name, str(value))
            for name, value in (terms.entries() if terms else ())
            if not only_assumed or (isinstance(value, Figure) and value.assumed)
        ]
        told += [heading, *aligned(rows, "  ")]
    return "\n".join(told)


def listed_differences(found: list[Difference]) -> list[str]:
    rows: list[tuple[str, ...]] = [("Id", "What", "Days", "Was", "Now")]
    for change in found:
        days = f"from {change.first_day}" if change.first_day else "all"
        days += f" to {change.last_day}" * bool(change.last_day)
        days += f", months {', '.join(map(str, change.months))}" * bool(change.months)
        sides = ((change.was, change.was_source), (change.now, change.now_source))
        values = ((value or "none") + f" ({source})" * bool(source) for value, source in sides)
        rows.append((change.id, change.name, days, *values))
    return aligned(rows) if found else ["No figure or setting changes."]


def _editions(
    schedule: Tariff | Rate | Plan, on: date | None
) -> Iterator[tuple[str, Section | None]]:
    if on:
        terms = schedule.on(on)
        yield f"On {on}" if terms else f"No version is in force on {on}.", terms
        return
    for version in schedule.versions:
        dates = f"From {version.effective}" + f" to {version.until}" * (version.until < FOREVER)
        yield dates, version.terms
        for name, (months, seasonal) in version.seasons.items():
            yield f"{dates}, season {name} (months {', '.join(map(str, months))})", seasonal
