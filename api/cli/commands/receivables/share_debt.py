from datetime import date
from typing import Annotated

import typer

from api.cli.books import open_context
from api.cli.options import (
    FolderArgument,
    OutOption,
    TariffsOption,
    ToOption,
    day_option,
    dollars_option,
    month_option,
)
from balancing import units
from balancing.gasday import Month

app = typer.Typer()


@app.command()
def share_debt(
    group: Annotated[str, typer.Option(metavar="ID", help="The defaulted group.")],
    amount: Annotated[int, dollars_option("What it left unpaid.")],
    month: Annotated[Month, month_option("The month whose usage gives the shares.")],
    dated: Annotated[date, day_option("The charges' date.", "--date")],
    out: OutOption,
    folder: FolderArgument = None,
    to: ToOption = None,
    tariffs: TariffsOption = None,
) -> None:
    """Share a defaulted supplier's debt among its customers by usage, as a charges.csv."""
    import polars as pl

    from balancing.documents.output_folder import write_folder
    from balancing.rules.receivables.debt_share import debt_charges
    from balancing.tariff.files import load_tariffs

    if (out / "charges.csv").exists():
        raise typer.BadParameter(f"{out} has a charges.csv already", param_hint="--out")
    if to and to < month:
        raise typer.BadParameter(f"{to} is before {month}", param_hint="--to")
    earlier = None
    if folder:
        from balancing.intake import read_folder

        book = load_tariffs(tariffs)
        facts = read_folder(folder, book).facts
    else:
        from balancing.services.receivables.shared_debts import find_shared_debt
        from balancing.store.facts import load_facts

        with open_context(tariffs) as ctx, ctx.db.read() as session:
            book = ctx.book
            facts = load_facts(session, groups=[group], first_day=month.first_day)
            earlier = find_shared_debt(session, (group, str(month), str(to or month)))
    charges = debt_charges(facts, book, group, month, to or month, amount, dated)
    in_dollars = charges.with_columns(units.as_decimal(pl.col("amount"), units.CENTS))
    write_folder(out, {"charges.csv": in_dollars})
    typer.echo(
        f"{units.dollars(amount)} shared among {charges.height:,} meters: {out / 'charges.csv'}"
    )
    typer.echo(
        "Import it, and the debt leaves the supplier's account as the bills are issued."
        " Keep the descriptions: the shares are known by them."
    )
    if earlier and earlier.shared:
        typer.echo(
            f"Warning: {units.dollars(earlier.shared)} of the debt of {earlier.name} is shared"
            " already. To replace that, use `citygate accounts withdraw-shares` before you import.",
            err=True,
        )
