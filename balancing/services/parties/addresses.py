"""Postal addresses, kept as the lines that an envelope shows."""

import re

from balancing.errors import Refused

# Under a name, this much fits the window of a #10 envelope.
MOST_LINES, LONGEST_LINE = 4, 46
_LAST_LINE = re.compile(r"(.+),\s*([^,]+,?\s+[A-Za-z]{2}\.?,?\s+\d{5}(?:-\d{4})?)")


def address_lines(text: str | None) -> list[str]:
    """An address typed on one line is broken at semicolons, or else before its city."""
    lines = [" ".join(line.split()) for line in re.split(r"[\r\n;]", text or "")]
    lines = [line for line in lines if line]
    if len(lines) == 1 and (parts := _LAST_LINE.fullmatch(lines[0])):
        street, city = parts.groups()
        return [*(street.split(", ") if len(street) > LONGEST_LINE else [street]), city]
    return lines


def mailing_address(text: str | None) -> str | None:
    """As it is stored. Raises Refused if the post office could not see all of it."""
    lines = _printable(address_lines(text), "mailing_address")
    if len(lines) > MOST_LINES or any(len(line) > LONGEST_LINE for line in lines):
        raise Refused(
            "mailing_address",
            f"A mailing address must fit an envelope's window: at most {MOST_LINES} lines of "
            f"{LONGEST_LINE} characters. In a file, a semicolon starts a new line.",
        )
    return "\n".join(lines) or None


def service_address(text: str | None) -> str | None:
    return ", ".join(_printable(address_lines(text), "service_address")) or None


def _printable(lines: list[str], field: str) -> list[str]:
    if not all(map(str.isprintable, lines)):
        raise Refused(field, "An address cannot hold control characters.")
    return lines
