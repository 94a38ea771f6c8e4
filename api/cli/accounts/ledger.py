"""The general ledger."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.books import open_context, operator
from api.cli.options import day_option
from api.cli.terminal import say
from balancing.units import dollars

if TYPE_CHECKING:
    pass

app = typer.Typer()


@app.command()
def ledger(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write ledger.csv to.")],
    first_day: Annotated[date | None, day_option("Leave out earlier days.")] = None,
    last_day: Annotated[date | None, day_option("Leave out later days.")] = None,
) -> None:
    """Write double entries for the general ledger."""
    from balancing.documents.issue_files import ledger_file
    from balancing.documents.output_folder import write_folder
    from balancing.services.receivables.general_ledger import journal

    with open_context() as ctx:
        postings = journal(ctx, operator(), first_day or date.min, last_day or date.max)
    write_folder(out, {"ledger.csv": ledger_file(postings)})
    debits, credits = (dollars(int(postings[side].sum())) for side in ("debit", "credit"))
    say(f"Debits {debits}, credits {credits}. Written to {out / 'ledger.csv'}")
