from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from api.cli.options import OutOption, TariffsOption, parse_day, parse_month, parse_number
from balancing import units
from balancing.gasday import Month

app = typer.Typer()


@app.command()
def share_debt(
    group: Annotated[str, typer.Option(help="The defaulted group.")],
    amount: Annotated[str, typer.Option(metavar="DOLLARS", help="What it left unpaid.")],
    first_month: Annotated[Month, typer.Option("--from", parser=parse_month, metavar="YYYY-MM")],
    last_month: Annotated[Month, typer.Option("--to", parser=parse_month, metavar="YYYY-MM")],
    dated: Annotated[
        date, typer.Option("--date", parser=parse_day, metavar="DAY", help="The charges' date.")
    ],
    out: OutOption,
    folder: Annotated[
        Path | None, typer.Argument(help="Input files. Without it, the database's facts.")
    ] = None,
    tariffs: TariffsOption = None,
) -> None:
    """Share a defaulted supplier's debt among its customers by usage, as a charges.csv."""
    from balancing.documents.output_folder import write_folder
    from balancing.rules.customer.debt_share import debt_charges
    from balancing.tariff.files import load_tariffs

    debt = parse_number(amount, units.CENTS)
    if (out / "charges.csv").exists():
        raise typer.BadParameter(f"{out} has a charges.csv already", param_hint="--out")
    book = load_tariffs(tariffs)
    if folder:
        from balancing.intake import read_folder

        facts = read_folder(folder, book).facts
    else:
        from balancing.store.database import open_database
        from balancing.store.facts import load_facts

        with open_database() as db, db.read() as session:
            facts = load_facts(session, groups=[group], first_day=first_month.first_day)
    charges = debt_charges(facts, book, group, first_month, last_month, debt, dated)
    write_folder(out, {"charges.csv": charges})
    typer.echo(
        f"{units.dollars(debt)} shared among {charges.height:,} meters: {out / 'charges.csv'}"
    )
