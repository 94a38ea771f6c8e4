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
from config.letterhead import Letterhead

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
class Page:
    title: str
    reference: str  # its number, or what a draft is of
    caution: str | None
    addressee: tuple[str, str]
    details: list[tuple[str, str]]
    account: list[tuple[str, str]]  # the last is the total
    payment: str | None  # when and what to pay; the remittance text follows it
    tables: list[Table]
    notes: list[str] = field(default_factory=list)
    appendix: list[Table] = field(default_factory=list)


def render(page: Page, letterhead: Letterhead, *more: Page) -> bytes:
    """The same pages and letterhead always give the same bytes."""
    data = asdict(page) | {
        "utility": _lines(letterhead.utility_name),
        "address": _lines(letterhead.utility_address),
        "contact": _lines(letterhead.utility_contact),
        "remittance": _lines(letterhead.remittance),
        "paper": letterhead.paper,
        "more": [asdict(each) for each in more],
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


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.replace("\\n", "\n").splitlines() if line.strip()]


def _fitted(value: Any) -> Any:
    """Text with no control characters, whose very long words can break."""
    if isinstance(value, str):
        return _LONG_WORD.sub(lambda word: _MAY_BREAK.join(word[0]), printable(value))
    if isinstance(value, dict):
        return {key: _fitted(item) for key, item in value.items()}
    return [_fitted(item) for item in value] if isinstance(value, list | tuple) else value
