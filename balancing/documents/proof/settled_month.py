"""A pack's one file that is not an input file: how its month was settled."""

import csv
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import polars as pl

from balancing import units
from balancing.editions import RuleEdition
from balancing.errors import BadInput, Fault
from balancing.facts import Facts
from balancing.gasday import Month
from balancing.rules.settlement.scope import NO_ISSUED_CARRY
from balancing.tariff.book import TariffBook

FILE = "expected/month.csv"
_ISSUED = "issued_carry_dth"


@dataclass(frozen=True)
class SettledMonth:
    month: Month
    as_of: date | None
    issued_carry: int | None  # what the month carried out as first issued, if it is a correction
    rules: RuleEdition

    def frame(self) -> pl.DataFrame:
        issued = None if self.issued_carry is None else units.plain(self.issued_carry, units.DTH)
        row = {"month": str(self.month), "as_of": self.as_of, _ISSUED: issued}
        return pl.DataFrame([row | {"edition": self.rules.number}])

    @classmethod
    def read(cls, folder: Path) -> "SettledMonth":
        try:
            (row,) = read_rows(folder / FILE)
            return cls(
                Month.parse(row["month"]),
                date.fromisoformat(row["as_of"]) if row["as_of"] else None,
                units.scaled(row[_ISSUED], units.DTH) if row[_ISSUED] else None,
                RuleEdition(int(row.get("edition", 1))),
            )
        except UNREADABLE as error:
            raise not_a_pack(folder, FILE) from error


UNREADABLE = (OSError, ValueError, ArithmeticError, KeyError, TypeError, csv.Error)


def pack_book(folder: Path, book: TariffBook) -> TariffBook:
    """The book to settle a folder with: a pack has its own edition of the rules."""
    if not (folder / FILE).is_file():
        return book
    return replace(book, rules=SettledMonth.read(folder).rules)


def pack_carry(folder: Path, facts: Facts) -> pl.DataFrame:
    """The `issued_carry` to settle a folder with: none, unless it is a corrected month's pack."""
    settled = SettledMonth.read(folder) if (folder / FILE).is_file() else None
    if settled is None or settled.issued_carry is None:
        return NO_ISSUED_CARRY
    own = facts.groups.filter(~pl.col("external"))["group"].unique()
    rows = [(group, settled.month.first_day, settled.issued_carry) for group in own]
    return pl.DataFrame(rows, NO_ISSUED_CARRY.schema, orient="row")


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def not_a_pack(folder: Path, file: str) -> BadInput:
    cause = f"is not an unzipped proof pack: {file} is missing, or is not as it was made"
    return BadInput([Fault(str(folder), cause)])
