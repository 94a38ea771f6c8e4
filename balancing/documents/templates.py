"""Empty input files to fill in."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import xlsxwriter

from balancing.facts import Column

Tables = Mapping[str, Sequence[Column]]
_ROWS = 100_000  # that have a list to choose from
# Ids and times are text, or Excel would drop leading zeros and offsets.
_FORMATS = {"day": "yyyy-mm-dd", "month": "yyyy-mm", "number": "General"}
_EXAMPLES = {"day": "2026-01-31", "month": "2026-01", "moment": "2026-01-31T09:00-06:00"}


def csv_templates(tables: Tables) -> dict[str, bytes]:
    files = {
        f"{name}.csv": (",".join(column.name for column in columns) + "\n").encode()
        for name, columns in tables.items()
    }
    return files | {"README.md": _guide(tables).encode()}


def workbook_template(tables: Tables) -> bytes:
    """A sheet for each table. Required columns are bold, and each header has its meaning."""
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        for name, columns in tables.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for at, column in enumerate(columns):
                _add_column(book, sheet, at, column)
    return out.getvalue()


def _add_column(book: Any, sheet: Any, at: int, column: Column) -> None:
    cells = book.add_format({"num_format": _FORMATS.get(column.kind, "@")})
    sheet.set_column(at, at, 26 if column.kind in ("moment", "text") else 18, cells)
    sheet.write_string(0, at, column.name, book.add_format({"bold": not column.optional}))
    sheet.write_comment(0, at, f"{column.meaning}. {_form(column)}")
    if choices := _choices(column):
        sheet.data_validation(1, at, _ROWS, at, {"validate": "list", "source": list(choices)})


def _choices(column: Column) -> tuple[str, ...]:
    return ("yes", "no") if column.kind == "flag" else column.choices


def _form(column: Column) -> str:
    form = "Text"
    if _choices(column):
        form = f"One of: {', '.join(_choices(column))}"
    elif column.kind == "number":
        form = f"A number with up to {column.scale} decimals" if column.scale else "A whole number"
    elif column.kind in _EXAMPLES:
        form = f"As {_EXAMPLES[column.kind]}"
    return f"{form}; may be empty" if column.optional else form


def _guide(tables: Tables) -> str:
    lines = [
        "# Input files",
        "",
        "Fill in those that you need. `citygate check FOLDER` checks them.",
    ]
    for name, columns in tables.items():
        lines += ["", f"## {name}.csv", "", "| Column | Meaning | Form |", "|---|---|---|"]
        lines += [f"| {column.name} | {column.meaning} | {_form(column)} |" for column in columns]
    return "\n".join(lines) + "\n"
