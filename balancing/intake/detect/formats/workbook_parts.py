"""A look inside an .xlsx file before it is opened: its size, and cells that would be misread."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from xml.etree.ElementTree import Element

import polars as pl
from defusedxml import ElementTree

from balancing.intake.core import limits
from balancing.intake.core.findings import Unreadable
from balancing.intake.core.limits import Room

_C = rb"<(?:\w+:)?c(?=[\s>])"
_FILLED = re.compile(_C + rb"([^<>]*)(?<!/)>")
_ERROR = re.compile(_C + rb"([^<>]*\bt=[\"']e[\"'][^<>]*)(?<!/)>[^#]{0,4000}(#[^<]{1,20})")
_UNCALCULATED = re.compile(
    _C + rb"([^<>]*)><(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</[\w:]+>)(?:<v ?/>|<v></v>)?</(?:\w+:)?c>"
)
_ROUNDED = re.compile(
    _C + rb"([^<>]*)><v>([0-9]{16,40}|[1-9](?:\.[0-9]{1,20})?[Ee]\+?(?:1[5-9]|[23][0-9]))<"
)
_SHARED = re.compile(rb"""\bt=["']s["'][^<>]*>\s*<(?:\w+:)?v>\s*([0-9]{1,9})""")
_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})""")
_LONG_TEXT = 250  # bytes; the first text also has the heading of its part
_PLACE = r"""\br\s*=\s*["']([A-Za-z]+)([0-9]+)"""
_SMALL_PART = 32 * limits.MIB
Place = tuple[int, int]  # row and column, from zero


@dataclass
class Marks:
    """What the reader loses. It gives an error as empty, 5% as 0.05, and 0012 as 12."""

    from_1904: bool
    errors: dict[Place, str] = field(default_factory=dict)
    formats: list[pl.DataFrame] = field(default_factory=list)  # row, column, format
    merged: list[tuple[int, int]] = field(default_factory=list)  # as `Sheet` has them


def check_expansion(archive: zipfile.ZipFile, room: Room) -> None:
    parts = archive.infolist()
    if sum(part.file_size for part in parts) > room.unzipped:
        raise Unreadable(f"unzips past the limit of {limits.size(room.unzipped)}")
    for part in parts:
        if part.file_size > max(8 * limits.MIB, part.compress_size * limits.ZIP_RATIO):
            raise Unreadable(f"unzips to more than the limit of {limits.ZIP_RATIO} times its size")
    for part in parts:  # a part that holds more than it declares fails its checksum here
        with archive.open(part) as file:
            start = file.read(2**16)
            if b"<!DOCTYPE" in start and part.filename.endswith((".xml", ".rels")):
                raise Unreadable("declares XML entities, which no workbook needs")
            counts = re.findall(rb"uniqueCount=[\"'](\d{1,30})", start[:2000])
            if any(int(count) > part.file_size for count in counts):
                raise Unreadable("is damaged: it declares more text than it holds")
            while file.read(limits.MIB):
                pass


def survey(archive: zipfile.ZipFile, room: Room) -> dict[str, Marks]:
    """By worksheet name. Refuses a workbook whose cells span too much to hold in memory."""
    targets = parts_by_link(archive, "xl/_rels/workbook.xml.rels")
    formats, marks, cells = _formats(archive), {}, 0
    long_texts, text = _long_texts(archive), 0
    settings = _elements(archive, "xl/workbook.xml", "workbookPr")
    from_1904 = any(each.get("date1904") in ("1", "true") for each in settings)
    for sheet in _elements(archive, "xl/workbook.xml", "sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        found = marks[sheet.get("name", "")] = Marks(from_1904)
        rows = columns = 0
        for chunk in _whole(b"row>", archive, targets[link]):
            if long_texts:  # stored once, but loaded once for each cell
                text += sum(long_texts.get(int(number), 0) for number in _SHARED.findall(chunk))
            room.check_text(text)
            height, width = _survey_cells(chunk, formats, found)
            rows, columns = max(rows, height), max(columns, width)
            room.check_cells(rows, columns, cells, sheet.get("name", ""))
        cells += rows * columns
    return marks


def parts_by_link(archive: zipfile.ZipFile, links: str) -> dict[str | None, str]:
    return {
        link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))[1:]
        for link in _elements(archive, links, "Relationship")
    }


def lost_format(written: str) -> str | None:
    """Of a number format: "%" if it shows a percentage, or its digits if it pads with zeros."""
    if "%" in re.sub(r'"[^"]*"|[\\_*].', "", written):
        return "%"
    digits = re.sub(r'[\\"]', "", written)
    return digits if re.fullmatch("0[-0]{0,40}0", digits) else None


def _elements(archive: zipfile.ZipFile, part: str, name: str) -> list[Element]:
    if archive.getinfo(part).file_size > _SMALL_PART:
        raise Unreadable(f"has a part, {part}, over the limit of {limits.size(_SMALL_PART)}")
    root: Element = ElementTree.fromstring(archive.read(part), forbid_dtd=True)
    return root.findall(f".//{{*}}{name}")


def _formats(archive: zipfile.ZipFile) -> dict[str, str]:
    """The cell styles that show a percentage ("%") or pad with zeros ("000-000"), by number."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    codes = {"9": "%", "10": "%"}
    for custom in _elements(archive, "xl/styles.xml", "numFmt"):
        if code := lost_format(custom.get("formatCode", "")):
            codes[custom.get("numFmtId", "")] = code
    styles = [style for group in _elements(archive, "xl/styles.xml", "cellXfs") for style in group]
    used = {str(number): style.get("numFmtId", "") for number, style in enumerate(styles)}
    return {number: codes[code] for number, code in used.items() if code in codes}


def _long_texts(archive: zipfile.ZipFile) -> dict[int, int]:
    """The sizes of the workbook's longer shared texts, by number."""
    parts = [name for name in archive.namelist() if name.lower() == "xl/sharedstrings.xml"]
    texts = (
        text
        for part in parts
        for chunk in _whole(b"</si>", archive, part)
        for text in re.split(rb"</(?:\w+:)?si>|<(?:\w+:)?si ?/>", chunk)[:-1]
    )
    return {number: len(text) for number, text in enumerate(texts) if len(text) > _LONG_TEXT}


def _whole(ending: bytes, archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """A part in pieces that each end with `ending`."""
    rest = b""
    with archive.open(part) as file:
        while chunk := file.read(8 * limits.MIB):
            rows, end, rest = (rest + chunk).rpartition(ending)
            if len(rest) > _SMALL_PART:
                raise Unreadable(
                    f"has a row or a text over the limit of {limits.size(_SMALL_PART)}"
                )
            yield rows + end
    yield rest


def _survey_cells(chunk: bytes, formats: dict[str, str], marks: Marks) -> Place:
    """Notes the marked cells, and gives how far the filled ones reach."""
    attributes = pl.col("attributes")
    cells = pl.DataFrame({"attributes": _FILLED.findall(chunk)}, {"attributes": pl.Binary})
    cells = cells.cast(pl.String).with_columns(place=attributes.str.extract_groups(_PLACE))
    letters = pl.col("place").struct[0]
    numbers = {
        each: _column(each) for each in cells.select(letters.unique().drop_nulls()).to_series()
    }
    cells = cells.with_columns(
        row=pl.col("place").struct[1].cast(pl.Int64) - 1,
        column=letters.replace_strict(numbers, default=None, return_dtype=pl.Int64),
    ).drop_nulls("row")
    if formats:
        style = attributes.str.extract(r"""\bs=["']([0-9]+)""")
        is_text = attributes.str.contains(r"""\bt=["'][^n]""")
        format_ = style.replace_strict(formats, default=None)
        marks.formats.append(
            cells.filter(~is_text).select("row", "column", format=format_).drop_nulls()
        )
    lost = _ERROR.findall(chunk) if re.search(rb"t=[\"']e[\"']", chunk) else []
    if b"<f" in chunk or b":f" in chunk:
        lost += [(a, b"#UNCALCULATED!") for a in _UNCALCULATED.findall(chunk) if b'"str"' not in a]
    if re.search(rb"<v>(?:[0-9]{16}|[.0-9]+[Ee]\+?[0-9])", chunk):
        # Excel keeps 15 digits of a number, so a longer id is given as Excel shows it.
        long = (each for each in _ROUNDED.findall(chunk) if b'"str"' not in each[0])
        lost += [(a, f"{Decimal(v.decode()):.5E}".encode()) for a, v in long]
    for found, error in lost:
        if place := re.search(_PLACE, found.decode(errors="replace")):
            marks.errors[int(place[2]) - 1, _column(place[1])] = error.decode(errors="replace")
    merged = ((_column(at.decode()), int(a), int(b)) for at, a, b in _MERGED.findall(chunk))
    marks.merged += [(at, top) for at, top, bottom in merged if bottom > top]
    height, width = cells.select(pl.max("row", "column").fill_null(-1) + 1).row(0)
    return height, width


def _column(letters: str) -> int:
    number = 0
    for letter in letters.upper()[:8]:
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1
