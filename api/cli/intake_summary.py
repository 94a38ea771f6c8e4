"""What was read from input files, for the terminal: figures to hold against their source."""

from typing import TYPE_CHECKING

from api.cli.terminal import show_table, show_warnings
from balancing.facts import TABLES

if TYPE_CHECKING:
    from balancing.intake import Intake

_WARNINGS_SHOWN = 50


def show_intake(intake: "Intake") -> None:
    from balancing.services.imports.summaries import span, total

    filled = {name: rows for name in TABLES if (rows := intake.facts[name]).height}
    show_table(
        ("Table", ">Rows", "From", "To", ">Total"),
        (
            (name, f"{rows.height:,}", *span(rows), total(name, rows))
            for name, rows in filled.items()
        ),
    )
    show_warnings(intake.warnings, _WARNINGS_SHOWN)
