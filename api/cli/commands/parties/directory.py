from pathlib import Path
from typing import Annotated

import typer

from api.cli.books import ByOption, open_context, operator
from api.cli.terminal import say, show_table

app = typer.Typer()


@app.command("directory")
def load(
    files: Annotated[list[Path], typer.Argument(help="Tables of suppliers, customers or sites.")],
    by: ByOption = None,
) -> None:
    """Load names, account numbers, addresses and billing e-mails: all of them, or none."""
    from balancing.services.parties.directory_files import load_directory

    with open_context() as ctx:
        loaded = load_directory(ctx, operator(by), files)
    rows = ((c.table, f"{c.new:,}", f"{c.changed:,}", f"{c.known:,}") for c in loaded.counts)
    show_table(("Table", ">New", ">Changed", ">Already known"), rows)
    for warning in loaded.warnings:
        say(warning)
