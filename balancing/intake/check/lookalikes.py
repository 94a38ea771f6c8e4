"""Why an id is unknown: the known one that it probably was."""

import re
from decimal import Decimal

import polars as pl

from balancing.intake.core.findings import quoted

_SCIENTIFIC = re.compile(r"([0-9](?:[.,][0-9]{1,20})?)[eE]\+?([0-9]{1,2})")
_ADVICE = "format the column as text and export it again"


def likely(unknown: str, known: pl.Series) -> str:
    """The end of a sentence that names the likely id and the cause; empty if there is none."""
    if found := _SCIENTIFIC.fullmatch(unknown):
        written = Decimal(found[1].replace(",", "."))
        value = written.scaleb(int(found[2]))
        slack = Decimal(5).scaleb(int(found[2]) + int(written.as_tuple().exponent) - 1)
        numbers = known.cast(pl.Int128, strict=False)
        low, high = (min(int(bound), 10**37) for bound in (value - slack, value + slack))
        near = known.filter((numbers >= low) & (numbers <= high))
        return f"; Excel has turned it into scientific notation{_names(near)}; {_ADVICE}"
    if found := re.fullmatch(r"([0-9]+)(\.0+)?", unknown.replace(",", "")):
        near = known.filter(known.str.strip_chars_start("0") == found[1].lstrip("0"))
        if near.len():
            where = "here" if len(near[0]) >= len(found[1]) else "where it is listed"
            lost = "its leading zeros were lost" if near[0] != found[1] else "it was reformatted"
            return (
                f"; {lost} {where}, as when Excel takes an id for a number{_names(near)}; {_ADVICE}"
            )
        if len(unknown) > 15 and not unknown[15:].strip("0"):
            near = known.filter(known.str.starts_with(unknown[:14]))
            return f"; Excel keeps only 15 digits of a number{_names(near)}; {_ADVICE}"
    bare = known.str.to_lowercase().str.replace_all(r"[\W_]", "")
    near = known.filter(bare == re.sub(r"[\W_]", "", unknown.lower()))
    return f"; ids must match exactly{_names(near)}" if near.len() else ""


def _names(near: pl.Series) -> str:
    return f": it is likely {' or '.join(map(quoted, near.sort().head(3)))}" if near.len() else ""
