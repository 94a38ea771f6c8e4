"""Sharing a supplier's debt among its customers."""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.books import ByOption, NeededReason, open_context, operator
from api.cli.options import (
    TariffsOption,
    ToOption,
    day_option,
    dollars_option,
    month_option,
)
from api.cli.terminal import say, show_table
from balancing.gasday import Month
from balancing.units import dollars

if TYPE_CHECKING:
    pass

app = typer.Typer()
DebtGroup = Annotated[str, typer.Option(metavar="ID", help="The group that left the debt.")]
DebtMonth = Annotated[Month, month_option("The month of the debt, whose usage gives the shares.")]


@app.command()
def share(
    group: DebtGroup,
    month: DebtMonth,
    dated: Annotated[date, day_option("The charges' date.", "--date")],
    reason: NeededReason,
    to: ToOption = None,
    amount: Annotated[int | None, dollars_option("By default, all that is unpaid.")] = None,
    undelivered: Annotated[
        bool,
        typer.Option("--undelivered", help="Bill the gas used beyond deliveries at supply rates."),
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list the charges.")] = False,
    tariffs: TariffsOption = None,
    by: ByOption = None,
) -> None:
    """Share a supplier's debt among its customers, in place of any earlier shares of it."""
    from balancing.services.receivables.shared_debts import DebtRequest, preview_sharing, share_debt

    with open_context(tariffs) as ctx:
        asked = (ctx, operator(by), DebtRequest(group, month, to, dated, amount, undelivered))
        found = preview_sharing(*asked) if dry_run else share_debt(*asked, reason)
    rows = ((each.meter, dollars(each.amount), each.description) for each in found.charges)
    show_table(("Meter", ">Charge", "Description"), rows)
    replacing = f", in place of {dollars(found.replaces)}" if found.replaces else ""
    say(f"Charges {'that would be ' * dry_run}recorded: {dollars(found.total)}{replacing}.")
    say(f"{dollars(found.moves)} leaves the account of {found.supplier} as they are billed.")


@app.command()
def shares() -> None:
    """The debts that are shared, and how much of each has moved to customers' bills."""
    from balancing.services.core.paging import ALL_ROWS
    from balancing.services.receivables.shared_debts import list_shared_debts

    with open_context() as ctx:
        found = list_shared_debts(ctx, operator(), ALL_ROWS).items
    rows = ((d.name, d.supplier, d.meters, dollars(d.shared), dollars(d.moved)) for d in found)
    show_table(("Debt", "Supplier", ">Meters", ">Shared", ">Moved"), rows)
    for warning in filter(None, (debt.warning for debt in found)):
        say(warning)


@app.command()
def withdraw_shares(
    group: DebtGroup,
    month: DebtMonth,
    reason: NeededReason,
    to: ToOption = None,
    by: ByOption = None,
) -> None:
    """Withdraw the charges that share a debt."""
    from balancing.services.receivables import shared_debts

    with open_context() as ctx:
        billed = shared_debts.withdraw_shares(ctx, operator(by), group, month, to, reason)
    say("The shares are withdrawn.")
    if billed:
        say(f"Issue their bills again, and {dollars(billed.moved)} goes back to {billed.supplier}.")
