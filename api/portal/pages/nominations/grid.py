"""A group's grid: what stands in each cell, what was typed over it, and what became of that."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from pydantic import TypeAdapter, ValidationError

from api.http.fields import Body, DthIn, Id
from api.portal.formats import typed
from api.portal.forms import Form, cause_of, ungrouped
from api.portal.pages.nominations.columns import Column, columns_of
from balancing.rules.forecast.suggestion import split
from balancing.services.nominations.contracts import NOT_NOMINATED
from balancing.services.nominations.day_ranges import DayRange, day_total
from balancing.services.nominations.entering import Entry
from balancing.services.nominations.lookup import DaySchedule, PointSchedule
from balancing.services.nominations.versions import Nomination

_DTH: TypeAdapter[int] = TypeAdapter(DthIn)
_OVERWRITE = "Submit again to replace it with yours."


class _Names(Body):
    names: list[Id]


def read_dth(text: str) -> int:
    """As a spreadsheet shows it, with or without commas. Raises ValueError."""
    try:
        return _DTH.validate_python(ungrouped(text))
    except ValidationError as error:
        raise ValueError(cause_of(error.errors()[0])) from None


@dataclass
class Cell:
    name: str
    column: Column
    stands: PointSchedule | None
    rejected: Nomination | None
    text: str = ""
    seen: str = NOT_NOMINATED  # the point's version when the person began to type over it
    is_changed: bool = False
    error: str | None = None

    @property
    def gas(self) -> int | None:
        shares = self.stands.latest if self.stands else []
        if self.column.is_split:
            shares = [one for one in shares if (one.contract or "") == self.column.under]
        return sum(one.dth for one in shares) if shares else None

    @property
    def was(self) -> str:
        return typed(self.gas)

    @property
    def version(self) -> str:
        return self.stands.version if self.stands else NOT_NOMINATED

    @property
    def under(self) -> str:
        """A day keeps its own contract, which in a point's only column can differ by day."""
        if self.column.is_split or not (self.stands and self.stands.latest):
            return self.column.under
        return self.stands.latest[0].contract or ""

    @property
    def contract(self) -> str:
        return self.column.contract if self.column.is_moved else self.under


@dataclass(frozen=True)
class Row:
    day: DaySchedule
    cells: list[Cell]

    def total(self, figure: str) -> int | None:
        return day_total(self.day, figure)

    @property
    def is_touched(self) -> bool:
        return any(cell.text != cell.was for cell in self.cells)

    @property
    def typed_total(self) -> int | None:
        """None if the day is empty, or has a cell that cannot be read."""
        try:
            figures = [read_dth(cell.text) for cell in self.cells if cell.text]
        except ValueError:
            return None
        return sum(figures) if figures else None


class Grid:
    """Only the points that were changed are sent, each with the version that the page showed.

    `prefix` begins its fields' names, where a form has several grids.
    """

    def __init__(self, shown: DayRange, form: Form, prefix: str = "") -> None:
        self.group, self.prefix, self._form = shown.group, prefix, form
        self.columns = columns_of(shown, form, prefix)
        self._rejected = {(one.gas_day, one.point): one for one in shown.rejected}
        self.rows = [Row(day, self._cells(day)) for day in shown.days]
        self._sent: list[Cell] = []

    def _cells(self, day: DaySchedule) -> list[Cell]:
        stands, form, cells = {one.point: one for one in day.points}, self._form, []
        for place, column in enumerate(self.columns):
            rejected = self._rejected.get((day.gas_day, column.point))
            if rejected and column.is_split and (rejected.contract or "") != column.under:
                rejected = None
            name = f"{self.prefix}{day.gas_day}-{place}"
            cell = Cell(name, column, stands.get(column.point), rejected)
            cell.is_changed = form.number(name) != form.number(f"was-{name}")
            cell.text, cell.seen = cell.was, cell.version
            if cell.is_changed or (column.is_moved and form.get(f"seen-{name}")):
                cell.text = form.get(name)
                cell.seen = form.get(f"seen-{name}") or NOT_NOMINATED
            cells.append(cell)
        return cells

    def fill(self, gas_day: date, by_point: dict[str, int]) -> None:
        """A point's contracts share its gas as they did on the latest day that had any."""
        rows = [row for row in reversed(self.rows) if row.day.gas_day <= gas_day]
        if not rows or rows[0].day.gas_day != gas_day:
            return
        for point in {column.point for column in self.columns}:
            cells = {c.column.under: c for c in rows[0].cells if c.column.point == point}
            earlier = (
                {c.column.under: c.gas for c in row.cells if c.column.point == point and c.gas}
                for row in rows
            )
            weights = next(filter(None, earlier), {next(iter(cells)): 1})
            shares = split(by_point[point], weights) if point in by_point else {}
            for under, cell in cells.items():
                if under in shares or cell.was:
                    cell.text = typed(shares.get(under, 0))

    def entries(self) -> list[Entry]:
        """A day with a cell that cannot be read is left out whole, and gets an error."""
        sent = [column for column in self.columns if column.was_sent]
        _Names(names=[name for one in sent for name in (one.point, one.contract or one.point)])
        found = []
        for row in self.rows:
            cells = [cell for cell in row.cells if cell.column.was_sent]
            # It is for the cycle that the page showed, and never slips into a later one unseen.
            cycle = self._form.get(f"{self.prefix}cycle-{row.day.gas_day}") or None
            seen = {
                cell.column.point: cell.seen
                for cell in cells
                if cell.is_changed or (cycle and cell.text and cell.contract != cell.under)
            }
            cells = [c for c in cells if c.column.point in seen and (c.text or c.is_changed)]
            figures = [self._read(cell) for cell in cells]
            if None in figures:
                continue
            for cell, dth in zip(cells, figures, strict=True):
                point = cell.column.point
                head = (self.group, row.day.gas_day, point, dth or 0, None, cell.contract or None)
                found.append(Entry(*head, cycle, whole=True, if_version=seen[point]))
            self._sent += cells
        for place, column in enumerate(self.columns):
            if column.is_moved and not any(row.cells[place].text for row in self._open_rows()):
                told = "No open day has a figure to put under this contract. Type one."
                if not any(cell.column is column for cell in self._sent):
                    self._form.errors[f"{self.prefix}contract-{place}"] = told
        return found

    def _open_rows(self) -> list[Row]:
        return [row for row in self.rows if row.day.open_cycle]

    def _read(self, cell: Cell) -> int | None:
        try:
            return read_dth(cell.text)
        except ValueError as error:
            emptied = "A nomination cannot be taken away. Type 0 for no gas."
            self._form.errors[cell.name] = str(error) if cell.text else emptied
            return None

    def note_rejections(self, outcomes: Sequence[Nomination]) -> None:
        """`outcomes` are those of `entries`."""
        windows = {row.day.gas_day: row.day.open_cycle for row in self.rows}
        for cell, one in zip(self._sent, outcomes, strict=True):
            if one.status == "refused" and (cell.is_changed or cell.column.is_moved):
                told, window = one.detail or "It was rejected.", windows[one.gas_day]
                if one.reason == "cycle_closed" and window:
                    told += f" Or submit again, for the {window.cycle} cycle."
                if one.reason == "conflict":
                    told += f" {_OVERWRITE}"
                self._form.errors[cell.name] = told

    def show_errors(self) -> None:
        """Someone who has been shown a conflict can then write over the newer figure."""
        for cell in (cell for row in self.rows for cell in row.cells):
            cell.error = self._form.errors.get(cell.name)
            if cell.text == cell.was or (cell.error or "").endswith(_OVERWRITE):
                cell.seen = cell.version
