"""The rows that count: those that a mapping keeps, that are for gas, and that stand."""

from functools import partial

import polars as pl

from balancing.facts import Column
from balancing.intake.core.findings import Findings, quoted
from balancing.intake.detect.formats.sheet import Sheet, cell
from balancing.intake.detect.header import Header
from balancing.intake.map.layout import Layout
from balancing.intake.map.saved_mappings import Mapping
from balancing.intake.parse.body import keep_rows
from balancing.intake.parse.cells.column import Cells, stripped
from balancing.intake.parse.cells.numbers import keep_decimal_comma
from balancing.intake.parse.cells.style import Style
from balancing.intake.parse.cells.words import squash
from balancing.intake.parse.statuses import STATUS, standing
from balancing.intake.parse.typed import FAULTY, typed
from balancing.intake.parse.unread import FLOWS, USAGE


def chosen(text: pl.DataFrame, header: Header, mapping: Mapping, found: Findings) -> pl.DataFrame:
    """The rows that the mapping keeps."""
    if not (mapping.keep or mapping.drop):
        return text
    names = {at: name for name, at in header.places.items()}
    columns = {
        squash(each.text): names.get(at, cell(at)) for at, each in enumerate(header.headings)
    }

    def among(headed: str, cells: tuple[str, ...]) -> pl.Expr:
        written = stripped(columns[squash(headed)]).fill_null("")
        return written.str.to_lowercase().is_in([each.strip().lower() for each in cells])

    wanted = [among(*pair) for pair in mapping.keep.items()]
    wanted += [~among(*pair) for pair in mapping.drop.items()]
    keep = text.select(pl.all_horizontal(wanted)).to_series()
    if header.layout.live:
        cause = "is left out by the mapping for this layout; remove it, and send the file again"
        found.refuse(text, ~keep, None, cause)
    elif not keep.all():
        told = f"its mapping left out {(~keep).sum():,} of its {keep.len():,} rows"
        found.warn("rows_left_out", text["file"][0], told)
    return keep_rows(text, keep)


def only_gas(text: pl.DataFrame, sheet: Sheet, found: Findings) -> pl.DataFrame:
    if "fuel" not in text.columns:
        return text
    fuels = Cells.of(text["fuel"])
    is_other = fuels.spellings.str.contains(
        r"(?i)electr|water|oil|propane|waste|diesel|coal|wood|solar|kerosene|coke"
    )
    other = fuels.spread(is_other).fill_null(False)
    if not other.any():
        return text
    named = ", ".join(map(quoted, fuels.spellings.filter(is_other).sort().head(5)))
    found.warn(
        "rows_left_out",
        sheet.name,
        f"{other.sum()} rows are not for gas, and were left out: {named}",
    )
    return keep_rows(text, ~other)


def standing_rows(
    text: pl.DataFrame, columns: list[Column], layout: Layout, style: Style, found: Findings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """As text and typed. Reversals are looked for only once some cell is refused."""
    read = partial(typed, columns, style=style, daily=layout.daily, many=layout.table in USAGE)
    if STATUS in text.columns:
        if layout.figure in text.columns:
            keep_decimal_comma(text[layout.figure].cast(pl.String), style)
        text = standing(text, layout, found)
    trial = Findings()
    frame = read(text=text, found=trial)
    if (
        FAULTY in frame.columns
        and STATUS not in text.columns
        and not layout.live
        and layout.table in (*USAGE, *FLOWS)
        and (left := standing(text, layout, found)) is not text
    ):
        return left, read(text=left, found=found)
    found.faults += trial.faults
    return text, frame
