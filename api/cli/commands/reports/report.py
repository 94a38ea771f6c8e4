from typing import Annotated, Literal

import typer

from api.cli.books import open_context, operator
from api.cli.options import MonthOption, OutOption, ToOption
from api.cli.terminal import say, show_table
from balancing.units import dollars

app = typer.Typer()


@app.command()
def report(
    name: Annotated[
        Literal["volumes", "gas-balance", "penalties", "ledger", "aging"],
        typer.Argument(help="Which report."),
    ],
    month: MonthOption,
    out: OutOption,
    to: ToOption = None,
    btu_per_cf: Annotated[
        int | None,
        typer.Option(min=500, max=3000, help="The heat content for Mcf; by default, the reads'."),
    ] = None,
) -> None:
    """Write a report as a workbook. The status is 1 if it does not tie to the ledger."""
    from balancing.documents.output_folder import write_folder
    from balancing.services.reports import catalog
    from balancing.services.reports.report import Period

    period = Period(month, to or month, btu_per_cf)
    with open_context() as ctx:
        made = catalog.make_report(ctx, operator(), name, period)
    file = catalog.workbook(name, period, made)
    write_folder(out, {file.name: file.content})
    ties = ((tie.what, dollars(tie.report), dollars(tie.ledger)) for tie in made.ties)
    show_table(("Total", ">Report", ">Ledger"), ties)
    for note in made.notes:
        say(note)
    say(f"Written to {out / file.name}")
    if any(tie.report != tie.ledger for tie in made.ties):
        raise typer.Exit(1)
