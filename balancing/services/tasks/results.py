"""What each kind of task gives when it is done."""

from dataclasses import dataclass, field
from datetime import date

from balancing.services.core.exact_numbers import Cents

MOST_LISTED = 1000  # of faults or warnings


@dataclass(frozen=True)
class Finding:
    party: str
    reason: str
    code: str | None = None  # none in what release 0.1.0 kept


@dataclass(frozen=True)
class TableCounts:
    table: str
    new: int
    changed: int
    known: int


@dataclass(frozen=True)
class FaultAt:
    file: str
    row: int | None
    column: str | None
    detail: str


@dataclass(frozen=True)
class SheetColumn:
    header: str
    read_as: str | None  # none if it is left out


@dataclass(frozen=True)
class SheetPreview:
    """How a sheet in an unfamiliar layout was understood."""

    name: str
    table: str | None
    mapping: str  # in TOML: what it was read with, and what it would be saved for
    before: list[list[str]]  # its header and first rows
    columns: list[SheetColumn]
    missing: list[str]
    after: list[list[str]]  # the table's header and first rows; empty if there are faults
    summary: dict[str, str]  # of all its rows
    faults: list[FaultAt]


@dataclass(frozen=True)
class Imported:
    number: int | None  # by which it can be withdrawn; none if nothing was stored
    tables: list[TableCounts]
    skipped: list[str]  # files that were imported before
    warnings: list[Finding]
    previews: list[SheetPreview] = field(default_factory=list)  # if any, nothing was stored yet


@dataclass(frozen=True)
class Drafted:
    as_of: date | None
    revision: int  # of the facts
    statements: int
    statements_amount: Cents
    bills: int
    bills_amount: Cents
    estimated: int  # statements and bills that rest on estimates
    holds: int
    warnings: int
    tariffs: str | None = None  # their sha256; none in what release 0.1.0 kept
    edition: int = 1  # of the rules
    missing: int = 0  # warnings that some input may be missing
    last_run: int = 0  # the number of the latest run of any month, as it was made


@dataclass(frozen=True)
class IssuedRun:
    run: int | None  # none if there was nothing to issue
    statements: int
    bills: int
    adjustments: int
    amount: Cents
    holds: int
    first_holds: list[Finding]


@dataclass(frozen=True)
class Verified:
    runs: int
    documents: int
    entries: int
    faults: list[str]


@dataclass(frozen=True)
class Comparison:
    """A what-if or a parallel run. Its rows are kept with the task's files."""

    months: list[str]
    summary: list[str]
    changed: list[str]  # the ids that a what-if's proposal changes
    revision: int  # of the facts


@dataclass(frozen=True)
class Counted:
    count: int  # such as of files exported, groups worked out, or late charges made


@dataclass(frozen=True)
class Failure:
    reason: str
    detail: str
    errors: list[FaultAt]


Result = Imported | Drafted | IssuedRun | Verified | Comparison | Counted
