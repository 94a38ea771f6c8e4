"""How the sheets of an upload were understood, to be looked at before anything is stored."""

import glob
import re

import polars as pl

from balancing.documents.input_files import as_text
from balancing.errors import BadInput, Fault
from balancing.facts import TABLES, Facts
from balancing.intake import Parsed, check
from balancing.intake.map.catalog import LAYOUTS
from balancing.intake.map.saved_mappings import FILE_NAME, Mapping
from balancing.intake.parse.cells.words import squash
from balancing.intake.parse.one_file import Seen
from balancing.services.core.context import Context
from balancing.services.imports.summaries import span, total
from balancing.services.tasks.results import FaultAt, Finding, Imported, SheetColumn, SheetPreview
from balancing.store.facts import load_table

ROWS_SHOWN, MOST_FAULTS, MOST_SHEETS = 5, 10, 20
_MONTHS = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|oct(ober)?|"
    "(sept?|nov|dec)(ember)?"
)


def column_names(table: str | None) -> dict[str, str]:
    """What a file's column can be read as, in any of the table's layouts, with its meaning."""
    columns = [c for layout in LAYOUTS if layout.table == table for c in layout.columns]
    own = TABLES[table].columns if table else ()
    return {column.name: column.meaning for column in (*own, *columns)}


def unfamiliar(parsed: Parsed, even_if_mapped: bool) -> list[Seen]:
    """Sheets that are not in a table's own columns, and have no mapping or fail under theirs.

    So is a sheet that fails under a title, which may have raised a question.
    """
    at_fault = {fault.file for fault in parsed.findings.faults}
    return [
        seen
        for seen in parsed.seen
        if (not _is_plain(seen) or (seen.name in at_fault and seen.header and seen.header.row > 1))
        and (
            even_if_mapped or not seen.mapping.model_fields_set - {"files"} or seen.name in at_fault
        )
    ][:MOST_SHEETS]


def preview(ctx: Context, parsed: Parsed, sheets: list[Seen], refusal: BadInput | None) -> Imported:
    """`refusal` is why an import of these files has just failed, if one has."""
    with ctx.db.read() as session:
        known = Facts.of({name: load_table(session, name) for name in ("groups", "meters")})
    faults, facts, warnings = list(refusal.faults) if refusal else [], Facts.of({}), []
    try:
        intake = check(parsed, ctx.book, known)
        facts, warnings = intake.facts, intake.warnings.head(50).rows()
    except BadInput as error:
        faults = list(error.faults)
    names = {seen.name for seen in sheets}
    previews = [
        # The first sheet also shows the faults of the files that are not shown.
        _preview(
            seen,
            facts,
            [f for f in faults if f.file == seen.name or (n == 0 and f.file not in names)],
        )
        for n, seen in enumerate(sheets)
    ]
    return Imported(None, [], [], [Finding(*row) for row in warnings], previews)


def _is_plain(seen: Seen) -> bool:
    if seen.header is None:
        return not any(sum(map(bool, row)) > 1 for row in seen.head)  # a sheet of notes
    names = set(map(squash, TABLES[seen.header.layout.table].names))
    is_own = all(each.names[0] in names for each in seen.header.headings if each.text)
    return is_own and not seen.header.across and not seen.mapping.headers


def _preview(seen: Seen, facts: Facts, faults: list[Fault]) -> SheetPreview:
    header = seen.header if seen.header and (seen.header.is_near or seen.mapping.table) else None
    fullest = max(seen.head, key=lambda row: sum(map(bool, row)))
    at = header.row - 1 if header else seen.head.index(fullest)
    table = seen.header.layout.table if seen.header else seen.mapping.table or seen.source.table
    after, summary = [], {}
    if table and (rows := facts[table].filter(pl.col("file") == seen.name)).height:
        text = as_text(table, rows.sort("row", *TABLES[table].key).head(ROWS_SHOWN))
        after = [text.columns, *([cell or "" for cell in row] for row in text.rows())]
        figures = (f"{rows.height:,}", *span(rows), total(table, rows))
        summary = {
            k: str(v) for k, v in zip(("Rows", "From", "To", "Total"), figures, strict=True) if v
        }
    stated = seen.mapping.model_dump(exclude_defaults=True) | {"headers": seen.head[at]}
    if not seen.mapping.headers:
        stated |= {
            "files": _pattern(seen.source.name),
            "sheet": seen.title if seen.name != seen.source.name else None,
        }
    return SheetPreview(
        seen.name,
        table,
        Mapping.model_validate(stated).as_toml(),
        [[cell[:60] for cell in row] for row in seen.head[at : at + ROWS_SHOWN + 1]],
        _columns(seen)
        if header
        else [SheetColumn(text.strip(), None) for text in fullest if text.strip()],
        seen.header.missing if seen.header else [],
        after,
        summary,
        [
            FaultAt(f.file, f.row, f.column, f.cause.replace(f"in {FILE_NAME}", "below"))
            for f in faults[:MOST_FAULTS]
        ],
    )


def _columns(seen: Seen) -> list[SheetColumn]:
    assert seen.header
    header, mapping = seen.header, seen.mapping
    uses = header.obeyed | {at: f"the time of {name}" for name, at in header.times.items()}
    uses |= {at: name for name, at in header.places.items()}
    told = dict.fromkeys((*mapping.keep, *mapping.drop), "a filter") | dict.fromkeys(
        mapping.factor_columns, "a factor"
    )
    headings = header.headings[:-2] if header.across else header.headings
    return [
        SheetColumn(e.text, uses.get(at, told.get(e.text)))
        for at, e in enumerate(headings)
        if e.text
    ]


def _pattern(name: str) -> str:
    """The next file is likely to differ only in its date or number."""
    dated = rf"(?i)(?:\d+|(?<![a-z])(?:{_MONTHS})(?![a-z]))"
    stem, dot, kind = (
        glob.escape(name).rpartition(".") if "." in name else (glob.escape(name), "", "")
    )
    stem = re.sub(r"\*([-_ .]?\*)+", "*", re.sub(dated, "*", re.sub(r" \(\d+\)$", "", stem)))
    return f"{stem.rstrip('*')}*{dot}{kind}"
