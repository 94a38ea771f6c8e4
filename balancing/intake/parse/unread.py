"""A sheet's columns that no layout names. Each is obeyed, asked about, or left out."""

from dataclasses import dataclass, field

import polars as pl
from polars import col

from balancing.errors import Fault
from balancing.intake.core.findings import Findings, quoted
from balancing.intake.detect.header import Header
from balancing.intake.detect.headings import Heading
from balancing.intake.map.saved_mappings import Mapping
from balancing.intake.parse.body import Body
from balancing.intake.parse.cells.words import squash

FLOWS = ("nominations", "confirmations", "deliveries")
USAGE = ("reads", "intervals")
WEATHER = ("weather", "normals")
FEW = 20  # spellings, in a column of codes
SAMPLE = 200  # of a column's spellings, by which it is judged


@dataclass
class Unread:
    """A sheet's unread columns that no mapping has answered for, and that nothing has used yet."""

    header: Header
    mapping: Mapping
    file: str
    found: Findings
    columns: dict[str, Heading] = field(default_factory=dict)
    used: dict[str, str] = field(default_factory=dict)  # column: what it was read as
    judged: list[tuple[pl.Series, Heading]] = field(default_factory=list)  # cells and header

    def ask(self, name: str, question: str, row: int | None = None) -> None:
        self.ask_of(self.columns.pop(name).text or "with no header", question, row)

    def ask_of(self, about: str, question: str, row: int | None = None) -> None:
        otherwise = "remove the column" if self.header.layout.live else "have a mapping ignore it"
        cause = f"{question} If it does not matter, {otherwise}"
        self.found.faults.append(Fault(self.file, cause, row or self.header.row, about))

    def ask_of_line(self, line: str, question: str) -> None:
        """Of a title, or of a note under the table."""
        if squash(line) not in self.mapping.answered:
            cause = f"the line {quoted(line)} {question} If it does not matter, remove the line"
            self.found.faults.append(Fault(self.file, cause))


def unanswered(body: Body, header: Header, mapping: Mapping, file: str, found: Findings) -> Unread:
    answered = mapping.answered
    columns = {n: each for n, each in body.unread.items() if squash(each.text) not in answered}
    return Unread(header, mapping, file, found, columns)


def first_row(text: pl.DataFrame, name: str, spelling: str) -> int:
    return int(text.filter(col(name) == spelling)["row"][0])
