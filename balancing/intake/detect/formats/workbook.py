"""Excel workbooks, as the text that their cells show."""

import zipfile
import zlib
from decimal import Decimal, InvalidOperation
from xml.etree.ElementTree import ParseError

import fastexcel
import polars as pl

from balancing.intake.core import limits
from balancing.intake.core.findings import Unreadable
from balancing.intake.core.source import Source
from balancing.intake.detect.formats.sheet import Sheet, cell, grid_body, head_of
from balancing.intake.detect.formats.workbook_parts import Marks, check_expansion, survey

_DAMAGE = (zipfile.BadZipFile, zlib.error, ParseError, LookupError, ValueError, EOFError, OSError)
_DAMAGED = "is damaged, or is not a workbook; open it in Excel and save it again"


def read_workbook(source: Source) -> list[Sheet]:
    if source.size > limits.WORKBOOK_BYTES:
        raise Unreadable(
            f"is over the limit of {limits.size(limits.WORKBOOK_BYTES)} for a workbook"
        )
    with source.open() as file:
        content = file.read()
        try:
            with zipfile.ZipFile(file) as archive:
                check_expansion(archive)
                if "xl/workbook.xml" not in archive.namelist():
                    raise Unreadable(_other_kind(archive.namelist()))
                marks = survey(archive)
        except (*_DAMAGE, RuntimeError):
            raise Unreadable(_DAMAGED) from None
    try:
        book = fastexcel.read_excel(content)
        several = len(book.sheet_names) > 1
        return [
            _sheet(
                book, title, f"{source.name} [{title}]" if several else source.name, marks[title]
            )
            for title in book.sheet_names
        ]
    except (fastexcel.FastExcelError, KeyError):
        raise Unreadable(_DAMAGED) from None
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # the reader's own class cannot be imported
            raise
        raise Unreadable(_DAMAGED) from None


def _other_kind(parts: list[str]) -> str:
    """The reader opens these too, but cannot be held to the limits, and hides errors in them."""
    if "xl/workbook.bin" in parts:
        return "is a binary (.xlsb) workbook; save it as .xlsx"
    if "content.xml" in parts:
        return "is an OpenDocument (.ods) file; save it as .xlsx"
    return "is a zip file, but not an .xlsx workbook; unzip it"


def _sheet(book: fastexcel.ExcelReader, title: str, name: str, marks: Marks) -> Sheet:
    loaded = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
    grid = loaded.to_polars()
    positions = [column.absolute_index for column in loaded.selected_columns]
    columns = {
        at: values.rename(cell(n))
        for n, (at, values) in enumerate(zip(positions, grid, strict=True))
    }
    shown: dict[int, dict[int, str]] = {}
    for formats in marks.formats:
        for row, at, code in formats.iter_rows():
            if at in columns and 0 <= row < grid.height and (text := columns[at][row]):
                shown.setdefault(at, {})[row] = _formatted(text, code)
    for (row, at), error in marks.errors.items():
        if at in columns and 0 <= row < grid.height:
            shown.setdefault(at, {})[row] = error
    for at, cells in shown.items():
        rows = sorted(cells)
        columns[at] = columns[at].scatter(rows, [cells[row] for row in rows])
    grid = pl.DataFrame([_to_the_second(values) for values in columns.values()])
    return Sheet(
        name,
        head_of(grid),
        grid_body(grid.lazy()),
        title,
        separator=None,
        from_1904=marks.from_1904,
        hidden=loaded.visible != "visible",
        merged=tuple((positions.index(at), top) for at, top in marks.merged if at in columns),
    )


def _formatted(text: str, code: str) -> str:
    if code != "%":
        if not text.isdigit():
            return text
        digits = list(text.zfill(code.count("0")))
        shown = [digits.pop() if mark == "0" else mark for mark in reversed(code)]
        return "".join([*digits, *reversed(shown)])
    try:
        return f"{Decimal(text).scaleb(2):f}%"
    except InvalidOperation:
        return text


def _to_the_second(values: pl.Series) -> pl.Series:
    """A time that was filled down by adding 1/24 drifts to 09:59:59.995."""
    drifted = values.str.contains(r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d+$")
    if not drifted.any():
        return values
    exact = values.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", strict=False)
    rounded = exact.dt.round("1s").dt.to_string("%Y-%m-%d %H:%M:%S")
    return rounded.zip_with(drifted.fill_null(False) & rounded.is_not_null(), values)
