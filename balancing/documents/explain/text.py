"""An explanation as text for the terminal."""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import astuple

from balancing.documents.explain.explanation import Explanation, Listing
from balancing.documents.plain_text import aligned, printable

_WIDTH = 100
_NUMBER = re.compile(r"(-?\$?(0|[1-9][0-9,]*)(\.[0-9]+)?)?")


def as_text(explanation: Explanation) -> str:
    return "\n".join(printable(line) for line in _lines(explanation, "line"))


def _lines(told: Explanation, noun: str) -> Iterator[str]:
    yield f"{told.document}, {noun} {told.line} ({told.code}): {told.amount}"
    yield told.description
    if told.estimated:
        yield "It rests on estimated usage."
    yield from ("", "Arithmetic")
    for number, step in enumerate(told.steps, 1):
        yield from _wrapped(f"{number}.", step)
    yield from ("", "Rules")
    for rule, text in told.rules.items():
        yield from _wrapped(f"Rule {rule}:", text)
    if told.clauses:
        yield from ("", f"Tariff: {told.tariff}")
        yield from aligned([astuple(clause) for clause in told.clauses], "  ")
    for working in told.workings:
        yield from _table(working.title, working)
    for rows in told.inputs:
        yield from _table(f"Input: {rows.title}", rows)
    for part in told.parts:
        yield ""
        yield from (f"    {line}".rstrip() for line in _lines(part, "recomputed line"))


def _wrapped(label: str, text: str) -> list[str]:
    return textwrap.wrap(
        f"{label} {text}", _WIDTH, initial_indent="  ", subsequent_indent="     ",
        break_on_hyphens=False, break_long_words=False,
    )  # fmt: skip


def _table(title: str, listing: Listing) -> Iterator[str]:
    if not listing.total:
        return
    columns = []
    for cells in zip(listing.columns, *listing.rows, strict=True):
        numbers = all(_NUMBER.fullmatch(cell) for cell in cells[1:]) and any(cells[1:])
        columns.append([cell.rjust(max(map(len, cells)) * numbers) for cell in cells])
    yield from ("", title, *aligned(list(zip(*columns, strict=True)), "  "))
    if more := listing.total - len(listing.rows):
        yield f"  and {more:,} more; --all-rows lists them"
