"""What the rows above a header say of a column: `Volumes in therms`, `All times are UTC`."""

import re

from balancing.facts import Column
from balancing.intake.detect.headings import Heading, heading

_OF_GAS = r"(?:\bin |\b(?:units?(?: of measure)?|uom)\W+|\()([a-z]\w\w+(?: feet| btu| of \w+)?)"
_OF_PRICE = r"((?:\$|usd|dollars|cents|\u00a2) ?(?:/|per) ?\w+)"
_OF_TIME = r"(?:\btime ?zone|\btimes(?:tamps)?\b)\W*(?:(?:are|shown|in|is) )*([\w/:+-]+)"


def with_titles(found: Heading, column: Column, titles: list[list[str]]) -> Heading:
    """The heading with the unit or zone that the titles give, unless it has its own."""
    lines = [" ".join(" ".join(row)[:500].lower().split()) for row in titles]
    if column.kind == "moment" and not found.zone:
        said = [each for each in _said(_OF_TIME, lines) if each.zone]
    elif column.name in ("quantity", "dth", "therms", "price") and not found.unit:
        pattern = _OF_PRICE if column.name == "price" else _OF_GAS
        said = [each for each in _said(pattern, lines) if each.unit or _is_a_multiple(each)]
    else:
        return found
    texts = list({(e.unit, e.foreign_unit, e.zone): e.text for e in said}.values())
    return heading(f"{found.text} ({' or '.join(texts)})") if texts else found


def _said(pattern: str, lines: list[str]) -> list[Heading]:
    return [heading(text) for line in lines for text in re.findall(pattern, line)]


def _is_a_multiple(said: Heading) -> bool:
    return said.foreign_unit in ("thousands", "millions", "mdth", "mmcf", "mmdth", "kwh")
