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
from api.cli.books import ByOption
from api.cli.options import month_option
from api.cli.terminal import show_table
from balancing.gasday import Month

app = typer.Typer()


@app.command()
def ledger(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write ledger.csv to.")],
    first_day: Annotated[date | None, day_option("Leave out earlier days.")] = None,
    last_day: Annotated[date | None, day_option("Leave out later days.")] = None,
    accrue: Annotated[
        Month | None, month_option("Add what was earned and not billed at its end.")
    ] = None,
) -> None:
    """Write double entries for the general ledger."""
    from balancing.documents.issue_files import ledger_file
    from balancing.documents.output_folder import write_folder
    from balancing.services.reports.ledger_export import export

    with open_context() as ctx:
        days = (first_day or date.min, last_day or date.max)
        postings, warnings = export(ctx, operator(), *days, accrue)
    write_folder(out, {"ledger.csv": ledger_file(postings)})
    for warning in warnings:
        say(f"Warning: {warning}")
    debits, credits = (dollars(int(postings[side].sum())) for side in ("debit", "credit"))
    say(f"Debits {debits}, credits {credits}. Written to {out / 'ledger.csv'}")


@app.command()
def gl_accounts(
    ledger_account: Annotated[
        str | None, typer.Argument(help="Such as revenue:delivery, or a heading such as revenue.")
    ] = None,
    number: Annotated[str | None, typer.Argument(help='Your number for it; "" removes it.')] = None,
    by: ByOption = None,
) -> None:
    """List your own numbers for the ledger's accounts, or set one."""
    from balancing.services.receivables.ledger_accounts import (
        AccountNumber,
        list_numbers,
        set_number,
    )

    if ledger_account and number is None:
        raise typer.BadParameter(f"give the number for {ledger_account}")
    with open_context() as ctx:
        if ledger_account:
            set_number(ctx, operator(by), AccountNumber(ledger_account, number or None))
        rows = [(each.ledger_account, each.gl_account) for each in list_numbers(ctx, operator())]
    show_table(("Ledger account", "Your number"), rows)
