from typing import Annotated

import typer

from api.cli.books import ByOption, NeededReason, open_context, operator, parse_pairs
from api.cli.terminal import say

app = typer.Typer()


@app.command()
def withdraw(
    reason: NeededReason,
    table: Annotated[str | None, typer.Argument(help="Such as reads.")] = None,
    key: Annotated[
        list[str] | None, typer.Argument(help="Such as meter=0100 first_day=2026-01-05.")
    ] = None,
    number: Annotated[
        int | None, typer.Option("--import", metavar="N", help="A whole import; see `history`.")
    ] = None,
    by: ByOption = None,
) -> None:
    """Take back one fact, or a whole import. It stays in the history."""
    from balancing.services.imports.withdrawals import withdraw_import, withdraw_row

    if (table is None) == (number is None):
        raise typer.BadParameter("give either a table and a key, or --import")
    with open_context() as ctx:
        if table is not None:
            withdraw_row(ctx, operator(by), table, parse_pairs(key or []), reason)
            say(f"Withdrew the row of {table}.")
        elif number is not None:
            repeats = withdraw_import(ctx, operator(by), number, reason).also
            say(f"Withdrew import {number}. What it corrected stands again.")
            for later, rows in repeats.items():
                say(
                    f"Import {later} had {rows:,} of the same rows, which went too."
                    " If they are right, import its files again with --force."
                )
