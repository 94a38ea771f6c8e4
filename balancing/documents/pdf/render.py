"""Printing a page's data with Typst. The data goes in as JSON, so no text can become markup."""

import json
import re
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import typst

from balancing.documents.plain_text import printable
from balancing.errors import BadInput, Fault
from config.letterhead import Letterhead, lines_of

_TEMPLATE = Path(__file__).with_name("document.typ")
_LONG_WORD = re.compile(r"\S{21,}")
_MAY_BREAK = "\u200b"


@dataclass(frozen=True)
class Noted:
    """A cell with small marks after its text, and small print under it."""

    text: str
    marks: tuple[str, ...] = ()
    note: str | None = None


Cell = str | Noted


@dataclass(frozen=True)
class Column:
    title: str
    share: int = 0  # of the width that is left over; 0 for as wide as its cells
    right: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[Column]
    rows: list[list[Cell]]
    total: list[Cell] | None = None
    note: str | None = None
    dense: bool = False
    whole: bool = False  # it is short enough to be kept on one page


@dataclass(frozen=True)
class Bar:
    label: str
    figure: str  # empty where it is not known
    height: int  # in thousandths of the tallest
    tone: str  # now, past or part


@dataclass(frozen=True)
class Chart:
    title: str
    bars: list[Bar]
    note: str | None


@dataclass(frozen=True)
class Stub:
    """The part of the first page that goes back with a payment."""

    payer: str
    details: list[tuple[str, str]]  # the last is what to pay


@dataclass(frozen=True)
class Page:
    title: str
    reference: str  # its number, or what a draft is of
    caution: str | None
    addressee: tuple[str, str]
    details: list[tuple[str, str]]
    account: list[tuple[str, str]]  # the last is the total
    payment: str | None  # what to do about the total
    tables: list[Table]
    notes: list[str] = field(default_factory=list)
    appendix: list[Table] = field(default_factory=list)
    mail_to: tuple[str, ...] = ()  # the name and address for an envelope's window
    chart: Chart | None = None
    stub: Stub | None = None


def render(page: Page, letterhead: Letterhead, *more: Page) -> bytes:
    """The same pages and letterhead always give the same bytes."""
    data = {
        "utility": lines_of(letterhead.utility_name),
        "address": lines_of(letterhead.utility_address),
        "contact": lines_of(letterhead.utility_contact),
        "remittance": lines_of(letterhead.remittance),
        "paper": letterhead.paper,
        "pages": [asdict(each) for each in (page, *more)],
    }
    compiler = typst.Compiler(
        _TEMPLATE,
        font_paths=_fonts(letterhead.fonts),
        ignore_system_fonts=True,
        sys_inputs={"page": json.dumps(_fitted(data))},
    )
    pdf = compiler.compile(format="pdf")
    assert isinstance(pdf, bytes)
    return pdf


@cache
def _fonts(folder: Path | None) -> typst.Fonts:
    """Never the machine's own fonts, so that every machine prints alike."""
    if folder and not folder.is_dir():
        raise BadInput([Fault("CITYGATE_FONTS", f"{folder} is not a folder")])
    return typst.Fonts(include_system_fonts=False, font_paths=[folder] if folder else [])


def _fitted(value: Any) -> Any:
    """Text with no control characters, whose very long words can break."""
    if isinstance(value, str):
        return _LONG_WORD.sub(lambda word: _MAY_BREAK.join(word[0]), printable(value))
    if isinstance(value, dict):
        return {key: _fitted(item) for key, item in value.items()}
    return [_fitted(item) for item in value] if isinstance(value, list | tuple) else value
