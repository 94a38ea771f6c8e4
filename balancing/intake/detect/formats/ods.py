"""OpenDocument spreadsheets, as a stream, so that a repeated cell is counted before it is made."""

import re
import zipfile

from balancing.intake.core import limits
from balancing.intake.core.findings import Unreadable
from balancing.intake.core.limits import Room
from balancing.intake.detect.formats.page import Page, number_text
from balancing.intake.detect.formats.xml_stream import xml_parser

_CELLS = ("table-cell", "covered-table-cell")
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")


def read_ods(archive: zipfile.ZipFile, room: Room) -> list[Page]:
    reader = _Reader(room)
    with archive.open("content.xml") as file:
        reader.parser.ParseFile(file)
    return reader.pages


def _local(name: str) -> str:
    return name.rpartition(":")[2]


class _Reader:
    def __init__(self, room: Room) -> None:
        self.room = room
        self.pages: list[Page] = []
        self.hidden_styles: set[str] = set()
        self.style = ""
        self.path: list[str] = []
        self.row: list[str] = []
        self.cell: dict[str, str] = {}
        self.text = ""
        # Empty cells and rows are made only once something follows them.
        self.column = self.line = self.repeats = 0
        self.width = self.cells = self.characters = 0
        refusal = "declares XML entities, which no workbook needs"
        self.parser = xml_parser(self._start, self._end, self._characters, refusal)

    def _start(self, tag: str, given: dict[str, str]) -> None:
        self.path.append(name := _local(tag))
        if len(self.path) > limits.XML_DEPTH:
            raise Unreadable(f"nests deeper than the limit of {limits.XML_DEPTH} levels")
        attributes = {_local(key): value for key, value in given.items()}
        if name == "style":
            self.style = attributes.get("name", "")
        elif name == "table-properties" and attributes.get("display") == "false":
            self.hidden_styles.add(self.style)
        elif name == "table":
            self.cells += self.width * len(self.pages[-1].rows) if self.pages else 0
            hidden = attributes.get("style-name") in self.hidden_styles
            self.pages.append(Page(attributes.get("name", ""), hidden=hidden))
            self.line = self.width = 0
        elif name == "table-row":
            self.row, self.column = [], 0
            self.repeats = max(int(attributes.get("number-rows-repeated", 1)), 1)
        elif name in _CELLS:
            self.cell, self.text = (
                attributes
                if name == "table-cell"
                else {k: v for k, v in attributes.items() if "repeated" in k},
                "",
            )
        elif name in ("s", "tab") or (name in ("p", "line-break") and self.text):
            self._characters(" ")

    def _characters(self, text: str) -> None:
        if "table-cell" in self.path and "p" in self.path and "annotation" not in self.path:
            self.text = (self.text + text)[: limits.CELL_CHARACTERS + 1]

    def _end(self, _: str) -> None:
        name = self.path.pop()
        if name in _CELLS:
            self._add_cell()
        elif name == "table-row":
            page = self.pages[-1]
            if self.row:
                self.room.check_cells(self.line + self.repeats, self.width, self.cells, page.title)
                self.characters += sum(map(len, self.row)) * self.repeats
                self.room.check_text(self.characters)
                page.rows += [[]] * (self.line - len(page.rows)) + [self.row] * self.repeats
            self.line += self.repeats

    def _add_cell(self) -> None:
        repeats = max(int(self.cell.get("number-columns-repeated", 1)), 1)
        if text := self._shown():
            self.width = max(self.width, self.column + repeats)
            self.room.check_cells(self.line + 1, self.width, self.cells, self.pages[-1].title)
            self.row += [""] * (self.column - len(self.row)) + [text] * repeats
            if int(self.cell.get("number-rows-spanned", 1)) > 1:
                self.pages[-1].merged.append((self.column, self.line + 1))
        self.column += repeats

    def _shown(self) -> str:
        kind, text = self.cell.get("value-type"), self.text
        if kind == "error" or ("formula" in self.cell and _ERROR.fullmatch(text)):
            return text if text in ("#N/A", "#REF!", "#DIV/0!", "#NAME?") else "#VALUE!"
        if kind in ("float", "currency", "percentage"):
            if (
                kind == "float"
                and re.fullmatch("0[-0-9]+", text)
                and text.replace("-", "").lstrip("0") == self.cell["value"]
            ):
                return text  # an id that is padded with zeros
            return number_text(self.cell["value"], "%" if kind == "percentage" else None)
        if kind == "date":
            return self.cell["date-value"].replace("T", " ")
        if kind == "time" and (
            time := re.fullmatch(r"PT(\d+)H(\d+)M(\d+)[.,\d]*S", self.cell["time-value"])
        ):
            return ":".join(part.zfill(2) for part in time.groups())
        if kind == "boolean":
            return self.cell["boolean-value"]
        return text or ("#UNCALCULATED!" if "formula" in self.cell and kind is None else "")
