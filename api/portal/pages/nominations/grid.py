"""The month grid: what stands in each cell, what was typed over it, and what became of that."""

import re
from dataclasses import dataclass
from datetime import date

from pydantic import TypeAdapter, ValidationError

from api.http.fields import DthIn
from api.portal.formats import typed
from api.portal.forms import Form, sentence
from balancing.services.nominations.entering import Entry, Submission
from balancing.services.nominations.lookup import DaySchedule, PointSchedule, Schedule

_DTH: TypeAdapter[int] = TypeAdapter(DthIn)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?")


def read_dth(text: str) -> int:
    """As a spreadsheet shows it, with or without commas. Raises ValueError."""
    try:
        return _DTH.validate_python(text.replace(",", "") if _GROUPED.fullmatch(text) else text)
    except ValidationError as error:
        raise ValueError(sentence(error.errors()[0]["msg"].removeprefix("Value error, "))) from None


@dataclass
class Cell:
    name: str
    point: str
    stands: PointSchedule | None
    text: str = ""
    error: str | None = None

    @property
    def was(self) -> str:
        if self.stands is None:
            return ""
        waiting = self.stands.waiting
        return typed(waiting.point_dth if waiting else self.stands.nominated_dth)


@dataclass(frozen=True)
class Row:
    day: DaySchedule
    cells: list[Cell]

    def total(self, figure: str) -> int | None:
        return day_total(self.day, figure)


def day_total(day: DaySchedule, figure: str) -> int | None:
    known = [gas for point in day.points if (gas := getattr(point, figure)) is not None]
    return sum(known) if known else None


class Grid:
    """Only the cells that were changed are sent, so a colleague's figures are not written over."""

    def __init__(self, schedule: Schedule, form: Form, points: list[str]) -> None:
        self.group, self._form = schedule.group, form
        # The columns that were sent keep their places, since their cells are named by place.
        self.points = list(dict.fromkeys(filter(None, [*points, *schedule.points])))
        self.rows = [Row(day, self._cells(day)) for day in schedule.days]

    def _cells(self, day: DaySchedule) -> list[Cell]:
        stands = {one.point: one for one in day.points}
        cells = [
            Cell(f"{day.gas_day}-{place}", point, stands.get(point))
            for place, point in enumerate(self.points)
        ]
        for cell in cells:
            cell.text = self._form.get(cell.name) if self._is_changed(cell) else cell.was
            cell.error = self._form.errors.get(cell.name)
        return cells

    def _is_changed(self, cell: Cell) -> bool:
        return self._form.get(cell.name) != self._form.get(f"was-{cell.name}")

    def past(self, today: date) -> set[date]:
        """In the month under way, the untouched days before yesterday, which are folded away."""
        if not any(row.day.open_cycle for row in self.rows):
            return set()
        return {
            row.day.gas_day
            for row in self.rows
            if (today - row.day.gas_day).days > 1 and all(c.text == c.was for c in row.cells)
        }

    def contract(self, place: int) -> str:
        """As typed, or else the point's latest."""
        if self._form.name == "grid":
            return self._form.get(f"contract-{place}")
        stood = (row.cells[place].stands for row in reversed(self.rows))
        return next((one.contract or "" for one in stood if one and one.cycle), "")

    def fill(self, gas_day: date, by_point: dict[str, int]) -> None:
        for row in self.rows:
            for cell in row.cells if row.day.gas_day == gas_day else ():
                if cell.point in by_point or cell.was:
                    cell.text = typed(by_point.get(cell.point, 0))

    def entries(self) -> dict[str, Entry]:
        """By cell. A day with a cell that cannot be read is left out whole, and gets an error."""
        found: dict[str, Entry] = {}
        for row in self.rows:
            gas_day, entries = row.day.gas_day, {}
            # It is for the cycle that the page showed, and never slips into a later one unseen.
            cycle = self._form.get(f"cycle-{gas_day}") or None
            for place, cell in enumerate(row.cells):
                if self._is_changed(cell) and (dth := self._read(cell)) is not None:
                    contract = self.contract(place) or None
                    entries[cell.name] = Entry(
                        self.group, gas_day, cell.point, dth, None, contract, cycle, whole=True
                    )
            if not any(cell.name in self._form.errors for cell in row.cells):
                found |= entries
        return found

    def _read(self, cell: Cell) -> int | None:
        try:
            return read_dth(cell.text)
        except ValueError as error:
            emptied = "A nomination cannot be taken away. Type 0 for no gas."
            self._form.errors[cell.name] = str(error) if cell.text else emptied
            return None

    def note_refusals(self, entries: dict[str, Entry], submission: Submission) -> None:
        windows = {row.day.gas_day: row.day.open_cycle for row in self.rows}
        for name, one in zip(entries, submission.nominations, strict=True):
            if one.status == "refused":
                told, window = one.detail or "Refused.", windows[one.gas_day]
                if one.reason == "cycle_closed" and window:
                    told += f" Or submit again, for the {window.cycle} cycle."
                self._form.errors[name] = told
