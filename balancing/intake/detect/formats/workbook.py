"""Workbooks (.xlsx, .xlsb, .xls and .ods), as the text that their cells show."""

import io
import struct
import zipfile
import zlib
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

import fastexcel
import polars as pl

from balancing.intake.core import limits
from balancing.intake.core.findings import Unreadable
from balancing.intake.core.source import Source
from balancing.intake.detect.formats.ods import read_ods
from balancing.intake.detect.formats.page import Page, formatted
from balancing.intake.detect.formats.sheet import Sheet, cell, grid_body, head_of
from balancing.intake.detect.formats.workbook_parts import Marks, check_expansion, survey
from balancing.intake.detect.formats.xls import read_xls
from balancing.intake.detect.formats.xlsb import survey_binary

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
        if not content.startswith(b"PK"):
            return _sheets(source, read_xls(content, source.room))
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_expansion(archive, source.room)
            parts = archive.namelist()
            if "xl/workbook.xml" in parts:
                marks = survey(archive, source.room)
            elif "xl/workbook.bin" in parts:
                marks, in_full = survey_binary(archive, source.room)
                content = in_full or content
            elif "content.xml" in parts:
                return _sheets(source, read_ods(archive, source.room))
            else:
                raise Unreadable("is a zip file, but not a workbook; unzip it")
    except (*_DAMAGE, RuntimeError, ArithmeticError, ExpatError, struct.error):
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


def _sheets(source: Source, pages: list[Page]) -> list[Sheet]:
    sheets = []
    for page in pages:
        width = max(map(len, page.rows), default=0)
        used = [at for at in range(width) if any(row[at] for row in page.rows if at < len(row))]
        columns = [[row[at] or None if at < len(row) else None for row in page.rows] for at in used]
        grid = pl.DataFrame(
            [pl.Series(cell(n), cells, pl.String) for n, cells in enumerate(columns)]
        )
        sheets.append(
            Sheet(
                f"{source.name} [{page.title}]" if len(pages) > 1 else source.name,
                head_of(grid),
                grid_body(grid.lazy()),
                page.title,
                separator=None,
                from_1904=page.from_1904,
                hidden=page.hidden,
                merged=tuple((used.index(at), top) for at, top in page.merged if at in used),
            )
        )
    return sheets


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
                shown.setdefault(at, {})[row] = formatted(text, code)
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


def _to_the_second(values: pl.Series) -> pl.Series:
    """A time that was filled down by adding 1/24 drifts to 09:59:59.995."""
    drifted = values.str.contains(r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d+$")
    if not drifted.any():
        return values
    exact = values.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", strict=False)
    rounded = exact.dt.round("1s").dt.to_string("%Y-%m-%d %H:%M:%S")
    return rounded.zip_with(drifted.fill_null(False) & rounded.is_not_null(), values)
