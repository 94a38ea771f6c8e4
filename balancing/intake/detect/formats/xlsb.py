"""A look inside an .xlsb file before it is opened, as `workbook_parts` takes inside an .xlsx.

The record numbers and fields are those of Microsoft's [MS-XLSB].
"""

import io
import struct
import zipfile
from collections.abc import Iterator

import polars as pl

from balancing.intake.core.limits import Room
from balancing.intake.detect.formats.page import number_text
from balancing.intake.detect.formats.workbook_parts import Marks, lost_format, parts_by_link

_ROW, _SHARED_TEXT, _FORMAT, _STYLE, _DIMENSION = 0, 19, 44, 47, 148
_PROPERTIES, _SHEET, _TEXT_COUNT, _MERGED, _CELL_STYLES = 153, 156, 159, 176, 617
_FILLED, _NUMBERS, _REALS, _ERRORS, _TEXT_CELL = range(2, 12), (2, 5, 9), (5, 9), (3, 11), 7
_CELLS, _SHORT_CELLS = range(1, 12), range(12, 19)
_ERROR_TEXTS = {0: "#NULL!", 7: "#DIV/0!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_FORMATS = pl.Schema({"row": pl.Int64, "column": pl.Int64, "format": pl.String})


def survey_binary(archive: zipfile.ZipFile, room: Room) -> tuple[dict[str, Marks], bytes | None]:
    """Also gives the workbook written again, if it has cells that the reader would pass over."""
    abridged: set[str] = set()
    targets = parts_by_link(archive, "xl/_rels/workbook.bin.rels")
    texts, formats = _text_sizes(archive), _formats(archive)
    marks, from_1904, cells, text = {}, False, 0, 0
    for kind, data in _records(archive, "xl/workbook.bin"):
        if kind == _PROPERTIES:
            from_1904 = bool(data[0] & 1)
        elif kind == _SHEET:
            link, after = _string(data, 8)
            title = _string(data, after)[0]
            found = marks[title] = Marks(from_1904)
            row = rows = columns = 0
            shown = []
            for record, cell in _in_full(archive, targets[link], abridged):
                if record == _ROW:
                    row = _number(cell)
                elif record == _MERGED and _number(cell, 4) > _number(cell):
                    found.merged.append((_number(cell, 8), _number(cell) + 1))
                elif record in _FILLED:
                    at = _number(cell)
                    rows, columns = max(rows, row + 1), max(columns, at + 1)
                    room.check_cells(rows, columns, cells, title)
                    if lost := _lost(record, cell):
                        found.errors[row, at] = lost
                    elif record == _TEXT_CELL:
                        room.check_text(text := text + texts[_number(cell, 8)])
                    elif record in _NUMBERS and (code := formats.get(_number(cell, 4) & 0xFFFFFF)):
                        shown.append((row, at, code))
                elif record == _DIMENSION and (
                    _number(cell) > _number(cell, 4) or _number(cell, 8) > _number(cell, 12)
                ):
                    raise ValueError("its range of cells ends before it starts")
            found.formats.append(pl.DataFrame(shown, _FORMATS, orient="row"))
            cells += rows * columns
    return marks, _written_in_full(archive, abridged) if abridged else None


def _in_full(
    archive: zipfile.ZipFile, part: str, abridged: set[str]
) -> Iterator[tuple[int, bytes]]:
    """Some programs leave out the column of a cell that follows another. Notes such a part."""
    column = -1
    for kind, data in _records(archive, part):
        if kind in _SHORT_CELLS:
            abridged.add(part)
            column += 1
            yield kind - len(_CELLS), struct.pack("<I", column) + data
        else:
            column = _number(data) if kind in _CELLS else -1 if kind == _ROW else column
            yield kind, data


def _written_in_full(archive: zipfile.ZipFile, parts: set[str]) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            with copy.open(name, "w") as file:
                if name not in parts:
                    file.write(archive.read(name))
                    continue
                for kind, data in _in_full(archive, name, set()):
                    file.write(_in_sevens(kind) + _in_sevens(len(data)) + data)
    return out.getvalue()


def _in_sevens(number: int) -> bytes:
    return (
        bytes([number])
        if number < 0x80
        else bytes([number & 0x7F | 0x80]) + _in_sevens(number >> 7)
    )


def _lost(record: int, cell: bytes) -> str | None:
    if record in _ERRORS:
        return _ERROR_TEXTS.get(cell[8], "#VALUE!")
    if record in _REALS and abs(number := struct.unpack_from("<d", cell, 8)[0]) >= 10**15:
        return number_text(repr(number))
    return None


def _records(archive: zipfile.ZipFile, part: str) -> Iterator[tuple[int, bytes]]:
    content, at = archive.read(part), 0
    while at < len(content):
        head = []
        for most in (2, 4):  # its kind and its size, seven bits to a byte
            value = 0
            for shift in range(most):
                value |= (content[at] & 0x7F) << 7 * shift
                at += 1
                if content[at - 1] < 0x80:
                    break
            head.append(value)
        kind, size = head
        if at + size > len(content):
            raise ValueError("a record is cut short")
        yield kind, content[at : at + size]
        at += size


def _number(data: bytes, at: int = 0) -> int:
    return int(struct.unpack_from("<I", data, at)[0])


def _string(data: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * _number(data, at)
    return data[at + 4 : end].decode("utf-16-le"), end


def _text_sizes(archive: zipfile.ZipFile) -> list[int]:
    if "xl/sharedStrings.bin" not in archive.namelist():
        return []
    sizes, declared = [], 0
    for kind, data in _records(archive, "xl/sharedStrings.bin"):
        if kind == _TEXT_COUNT:
            declared = _number(data, 4)
        elif kind == _SHARED_TEXT:
            sizes.append(len(data) // 2)
    if declared > len(sizes):
        raise ValueError("it declares more text than it holds")
    return sizes


def _formats(archive: zipfile.ZipFile) -> dict[int, str]:
    if "xl/styles.bin" not in archive.namelist():
        return {}
    codes: dict[int, str | None] = {9: "%", 10: "%"}
    styles: list[int] = []
    for kind, data in _records(archive, "xl/styles.bin"):
        if kind == _FORMAT:
            codes[int.from_bytes(data[:2], "little")] = lost_format(_string(data, 2)[0])
        elif kind == _CELL_STYLES:
            styles = []  # those before it are the named styles
        elif kind == _STYLE:
            styles.append(int.from_bytes(data[2:4], "little"))
    return {number: code for number, used in enumerate(styles) if (code := codes.get(used))}
