"""What an explanation holds: text throughout, ready for a terminal, a page or JSON."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from balancing.documents.evidence import Tables
from balancing.documents.input_rows import rows_as_text
from balancing.tariff.figure import Section


@dataclass(frozen=True)
class Listing:
    title: str
    columns: list[str]
    rows: list[list[str]]
    total: int  # how many rows there are; `rows` may hold only the first


@dataclass(frozen=True)
class Clause:
    figure: str  # its name in the tariff file
    value: str
    status: str  # filed or assumed
    source: str


@dataclass(frozen=True)
class Explanation:
    document: str  # its number, or what it is a draft of
    line: int
    code: str
    description: str
    amount: str
    estimated: bool
    steps: list[str]
    workings: list[Listing]  # the days, tiers or lines that the steps sum up
    rules: dict[str, str]  # by number
    tariff: str
    clauses: list[Clause]
    inputs: list[Listing]  # for an adjustment, those that changed
    parts: list["Explanation"] = field(default_factory=list)  # an adjustment's recomputed lines


def listing(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> Listing:
    listed = [list(row) for row in rows]
    return Listing(title, list(columns), listed, len(listed))


@dataclass
class Reasons:
    """An explanation while it is gathered."""

    steps: list[str] = field(default_factory=list)
    workings: list[Listing] = field(default_factory=list)
    rules: list[str] = field(default_factory=list)
    clauses: list[Clause] = field(default_factory=list)
    inputs: Tables = field(default_factory=dict)

    def say(self, step: str | None, *rules: str) -> None:
        if step:
            self.steps.append(f"{step[0].upper()}{step[1:]}.")
        self.rules += rules

    def show(self, title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        self.workings.append(listing(title, columns, rows))

    def cite(self, terms: Section, *names: str) -> None:
        """The figures with these names, and all those in the tables with these names."""
        inside = tuple(f"{name}." for name in names)
        for name, figure in terms.figures():
            clause = Clause(name, str(figure), figure.status, figure.source)
            if (name in names or name.startswith(inside)) and clause not in self.clauses:
                self.clauses.append(clause)

    def input_listings(self, most_rows: int | None) -> list[Listing]:
        """Columns that are empty in all the rows shown are left out."""
        listings = []
        for table, rows in self.inputs.items():
            if rows.height:
                text = rows_as_text(table, rows, most_rows)
                text = text.select(c for c in text.iter_columns() if c.null_count() < len(c))
                shown = [list(row) for row in text.fill_null("").rows()]
                listings.append(Listing(table, ["from", *text.columns[1:]], shown, rows.height))
        return listings
