"""Excel's old format. xlrd gives the errors and number formats that the quicker reader loses."""

import io
from datetime import timedelta
from typing import Any

import xlrd

from balancing.intake.core import limits
from balancing.intake.core.findings import Unreadable
from balancing.intake.core.limits import Room
from balancing.intake.detect.formats.page import Page, number_text
from balancing.intake.detect.formats.workbook_parts import lost_format

_LAST_DAY = 2_958_465  # 9999-12-31


def read_xls(content: bytes, room: Room) -> list[Page]:
    try:
        _check_container(content)
        book = xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
        )
        pages, cells, text = [], 0, 0
        for number in range(book.nsheets):
            sheet = book.sheet_by_index(number)
            pages.append(page := _page(book, sheet))
            rows, columns = len(page.rows), max(map(len, page.rows), default=0)
            room.check_cells(rows, columns, cells, sheet.name)
            cells += rows * columns
            room.check_text(text := text + sum(len(each) for row in page.rows for each in row))
            book.unload_sheet(number)
    except Unreadable:
        raise
    except Exception:  # xlrd meets damage with whatever error comes first
        raise Unreadable(
            "is damaged or password-protected, or is not a workbook; open it in Excel "
            "and save it again"
        ) from None
    return pages


def _check_container(content: bytes) -> None:
    """xlrd would follow a circular chain of short sectors for as long as memory lasts."""
    container = xlrd.compdoc.CompDoc(content, logfile=io.StringIO())
    for entry in container.dirlist:
        if entry.etype == 2 and entry.tot_size < container.min_size_std_stream:
            sector, seen = entry.first_SID, set()
            while 0 <= sector < len(container.SSAT):
                if sector in seen:
                    raise ValueError("a circular chain")
                seen.add(sector)
                sector = container.SSAT[sector]


def _page(book: Any, sheet: Any) -> Page:
    codes = [
        lost_format(shown.format_str or "")
        if (shown := book.format_map.get(xf.format_key))
        else None
        for xf in book.xf_list
    ]
    page = Page(sheet.name, hidden=sheet.visibility != 0, from_1904=book.datemode == 1)
    page.merged = [(at, top + 1) for top, after, at, _ in sheet.merged_cells if after > top + 1]
    for number in range(sheet.nrows):
        row = [
            _text(each, codes, book.datemode) for each in sheet.row(number)[: limits.COLUMNS + 1]
        ]
        while row and not row[-1]:
            row.pop()
        page.rows.append(row)
    while page.rows and not page.rows[-1]:
        page.rows.pop()
    return page


def _text(cell: Any, codes: list[str | None], datemode: int) -> str:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return "true" if cell.value else "false"
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value <= _LAST_DAY:
        moment = xlrd.xldate_as_datetime(cell.value, datemode if cell.value > 1 else 0)
        return f"{moment + timedelta(milliseconds=500):%Y-%m-%d %H:%M:%S}"
    if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return number_text(repr(cell.value), codes[cell.xf_index])
    return str(cell.value).encode(errors="replace").decode()
