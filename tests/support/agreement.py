"""Comparing two folders of output files: numbers as numbers, in any row order."""

import csv
from collections import Counter
from decimal import Decimal

from tests.model.settle import HEADERS

ACCOUNTS = ("customer", "supplier")
_TEXT = {"group", "meter", "first_day", "last_day", "gas_day", "code", *ACCOUNTS}


def differences(ours, theirs, ignored=ACCOUNTS):
    """The rows that only one folder has, marked + for `ours` and − for `theirs`."""
    found = []
    held = _held(ours), _held(theirs)
    for name in ("statements", "bills", "positions", "defaults"):
        found += _unmatched(
            name, _rows(ours, name, held[0], ignored), _rows(theirs, name, held[1], ignored)
        )
    return found + _unmatched("holds", Counter(held[0]), Counter(held[1]))


def _unmatched(name, ours, theirs):
    sides = (("+", ours - theirs), ("−", theirs - ours))
    return sorted(f"{name}: {row} {sign}" for sign, rows in sides for row in rows.elements())


def _read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        yield from csv.DictReader(file)


def _held(folder):
    path = folder / "holds.csv"
    return {row["party"] for row in _read(path)} if path.exists() else set()


def _rows(folder, name, held, ignored):
    """A held group's positions are partial, and a line of zero may be left out."""
    return Counter(
        " ".join(
            row[c] if c in _TEXT else _plain(row[c]) for c in HEADERS[name] if c not in ignored
        )
        for row in _read(folder / f"{name}.csv")
        if not (name == "positions" and row["group"] in held) and Decimal(row.get("amount", 1))
    )


def _plain(number):
    return f"{Decimal(number).normalize() + 0:f}"
