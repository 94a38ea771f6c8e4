"""The options that name a party and a draft, for the commands that print and explain."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.books import open_context
from balancing.gasday import Month

if TYPE_CHECKING:
    from balancing.documents.print_model import Party
    from balancing.documents.worked_month import WorkedMonth

GroupOption = Annotated[str | None, typer.Option(metavar="ID", help="This group's statement.")]
MeterOption = Annotated[str | None, typer.Option(metavar="ID", help="This meter's bill.")]


def one_party(
    group: str | None = None,
    meter: str | None = None,
    supplier: str | None = None,
    customer: str | None = None,
) -> "Party | None":
    from balancing.documents.print_model import Party

    named = [
        *([Party("group", group)] if group else []),
        *([Party("meter", meter)] if meter else []),
        *([Party("supplier", supplier)] if supplier else []),
        *([Party("customer", customer)] if customer else []),
    ]
    if len(named) > 1:
        raise typer.BadParameter(f"give --{named[0].kind} or --{named[1].kind}, not both")
    return named[0] if named else None


def load_draft(
    folder: Path | None,
    tariffs: Path | None,
    month: Month,
    party: "Party | None",
    as_of: date | None,
    estimate: bool,
) -> "WorkedMonth":
    from balancing.services.documents.drafting import database_draft, folder_draft
    from balancing.tariff.files import load_tariffs

    if folder:
        return folder_draft(folder, load_tariffs(tariffs), month, as_of=as_of, estimate=estimate)
    with open_context(tariffs) as ctx:
        return database_draft(ctx.db, ctx.book, month, party, as_of=as_of, estimate=estimate)
