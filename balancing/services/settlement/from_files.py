"""Settling a month from a folder of files, with no database."""

from collections.abc import Callable
from datetime import date
from pathlib import Path

from balancing.documents.proof.settled_month import pack_book, pack_carry
from balancing.gasday import Month
from balancing.intake import read_folder
from balancing.rules.settlement.result import Settlement
from balancing.rules.settlement.settle import settle
from balancing.tariff.book import TariffBook


def settle_folder(
    folder: Path,
    book: TariffBook,
    month: Month,
    *,
    as_of: date | None = None,
    estimate: bool = False,
    step: Callable[[str], None] = lambda _: None,
) -> Settlement:
    step(f"Reading and checking {folder}")
    book = pack_book(folder, book)
    intake = read_folder(folder, book)
    step(f"Settling {month}")
    carry = pack_carry(folder, intake.facts)
    settlement = settle(
        intake.facts, book, month, as_of=as_of, estimate=estimate, issued_carry=carry
    )
    return settlement.with_findings(intake.findings)
