"""A pack's one file that is not an input file: how its month was settled."""

import csv
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from balancing import units
from balancing.errors import BadInput, Fault
from balancing.facts import Facts
from balancing.gasday import Month
from balancing.rules.settlement.scope import NO_ISSUED_CARRY

FILE = "expected/month.csv"
_ISSUED = "issued_carry_dth"


@dataclass(frozen=True)
class SettledMonth:
    month: Month
    as_of: date | None
    issued_carry: int | None  # what the month carried out as first issued, if it is a correction

    def frame(self) -> pl.DataFrame:
        issued = None if self.issued_carry is None else units.plain(self.issued_carry, units.DTH)
        return pl.DataFrame({"month": [str(self.month)], "as_of": [self.as_of], _ISSUED: [issued]})

    @classmethod
    def read(cls, folder: Path) -> "SettledMonth":
        try:
            (row,) = read_rows(folder / FILE)
            return cls(
                Month.parse(row["month"]),
                date.fromisoformat(row["as_of"]) if row["as_of"] else None,
                units.scaled(row[_ISSUED], units.DTH) if row[_ISSUED] else None,
            )
        except UNREADABLE as error:
            raise not_a_pack(folder, FILE) from error


UNREADABLE = (OSError, ValueError, ArithmeticError, KeyError, TypeError, csv.Error)


def pack_carry(folder: Path, facts: Facts) -> pl.DataFrame:
    """The `issued_carry` to settle a folder with: none, unless it is a corrected month's pack."""
    settled = SettledMonth.read(folder) if (folder / FILE).is_file() else None
    if settled is None or settled.issued_carry is None:
        return NO_ISSUED_CARRY
    own = facts.groups.filter(~pl.col("external"))["group"]
    rows = [(group, settled.month.first_day, settled.issued_carry) for group in own]
    return pl.DataFrame(rows, NO_ISSUED_CARRY.schema, orient="row")


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def not_a_pack(folder: Path, file: str) -> BadInput:
    cause = f"is not an unzipped proof pack: {file} is missing, or is not as it was made"
    return BadInput([Fault(str(folder), cause)])
