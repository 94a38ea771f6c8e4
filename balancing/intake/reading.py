"""Both steps of intake in one call. Each function raises BadInput with every fault."""

from collections.abc import Iterable
from pathlib import Path

from balancing.errors import BadInput, Fault
from balancing.facts import Facts
from balancing.intake.check.all_checks import Intake, check
from balancing.intake.core.source import Given
from balancing.intake.parse.files import parse_files
from balancing.tariff.book import TariffBook


def read_folder(folder: Path, book: TariffBook) -> Intake:
    """The facts in a folder's files, or in one workbook."""
    parsed = parse_files([folder])
    if not (parsed.parts or parsed.findings.faults):
        raise BadInput([Fault(str(folder), "has no input files, such as meters.csv or reads.csv")])
    return check(parsed, book)


def read_files(sources: Iterable[Given], book: TariffBook, known: Facts | None = None) -> Intake:
    """The facts in paths, folders and uploads (name, bytes), checked against those known."""
    return check(parse_files(sources), book, known)
