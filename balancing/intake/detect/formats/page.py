"""A worksheet that was read cell by cell, and numbers as a worksheet shows them."""

from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation

_LONGEST_EXACT = 10**15  # a spreadsheet keeps 15 digits of a number


@dataclass
class Page:
    title: str
    rows: list[list[str]] = field(default_factory=list)
    hidden: bool = False
    from_1904: bool = False
    merged: list[tuple[int, int]] = field(default_factory=list)  # as `Sheet` has them


def number_text(shortest: str, code: str | None = None) -> str:
    """A stored number to 15 digits. A longer id is given as it is shown, so that it is refused."""
    number = Decimal(f"{Decimal(shortest):.15g}")
    if not number.is_finite() or abs(number) >= _LONGEST_EXACT or number.adjusted() < -40:
        return f"{number:.5E}"
    text = f"{number.normalize():f}"
    return formatted(text, code) if code else text


def formatted(text: str, code: str) -> str:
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
