"""Waivers, fees, write-offs, late charges, opening balances and reversals."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.accounts.shared import Account, Dollars, Holder, say_entry
from api.cli.books import ByOption, NeededReason, open_context, operator, stamp
from api.cli.options import TariffsOption, day_option, dollars_option
from api.cli.terminal import say, show_table
from balancing.units import dollars

if TYPE_CHECKING:
    pass

app = typer.Typer()


@app.command()
def waive(
    number: Annotated[str, typer.Argument(help="A statement, bill or adjustment.")],
    reason: NeededReason,
    code: Annotated[str | None, typer.Option(help="The charge, such as cashout.")] = None,
    line: Annotated[
        int | None, typer.Option(min=1, max=10**6, help="Or one line, by number.")
    ] = None,
    penalty_only: Annotated[
        bool, typer.Option("--penalty-only", help="Leave the gas itself charged at par.")
    ] = False,
    amount: Annotated[int | None, dollars_option("Only this much.")] = None,
    by: ByOption = None,
) -> None:
    """Waive a charge, as a credit to its account."""
    from balancing.services.receivables import waivers

    with open_context() as ctx:
        asked = (ctx, operator(by), number.upper(), reason)
        entry = waivers.waive(
            *asked, code=code, line=line, penalty_only=penalty_only, amount=amount
        )
        for what, cents in (("Tax", entry.tax), ("Late charges", entry.late_charge)):
            if cents < 0:
                say(f"{what} credited with it: {dollars(-cents)}")
        say_entry(ctx, entry)


@app.command()
def reverse(
    entry: Annotated[int, typer.Argument(help="Its number, as `accounts show` gives it.")],
    reason: NeededReason,
    tariffs: TariffsOption = None,
    by: ByOption = None,
) -> None:
    """Undo an entry with an equal and opposite one."""
    from balancing.services.receivables.entries import reverse_entry

    with open_context(tariffs) as ctx:
        say_entry(ctx, reverse_entry(ctx, operator(by), entry, reason))


@app.command()
def late_charges(
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list them.")] = False,
    by: ByOption = None,
) -> None:
    """Charge each bill or statement that was unpaid at its due date, once."""
    from balancing.services.receivables.late_charges import CORRECTED, apply_late_charges

    with open_context() as ctx:
        charges = apply_late_charges(ctx.db, stamp(by), dry_run=dry_run)
    if charges:
        rows = ((e.document, e.account, dollars(e.amount), e.reason) for e in charges)
        show_table(("Bill", "Account", ">Charge", "Why"), rows)
    corrected = sum(entry.code == CORRECTED for entry in charges)
    say(f"Late charges {'that would be ' * dry_run}added: {len(charges) - corrected:,}")
    if corrected:
        say(f"Late charges {'that would be ' * dry_run}corrected: {corrected:,}")


@app.command()
def fee(
    account: Account,
    amount: Dollars,
    reason: NeededReason,
    due: Annotated[date | None, day_option("When it is due; by default, today.")] = None,
    holder: Holder = None,
    by: ByOption = None,
) -> None:
    """Charge a fee to an account, apart from any meter's bill."""
    from balancing.services.receivables.account_charges import charge_fee
    from balancing.services.receivables.accounts import holder_of

    with open_context() as ctx:
        payer = (holder or holder_of(ctx.db, account), account)
        say_entry(ctx, charge_fee(ctx, operator(by), *payer, amount, reason, due_on=due))


@app.command()
def write_off(
    account: Account,
    reason: NeededReason,
    amount: Annotated[int | None, dollars_option("By default, all it owes.")] = None,
    holder: Holder = None,
    by: ByOption = None,
) -> None:
    """Write off what will not be collected."""
    from balancing.services.receivables import account_charges
    from balancing.services.receivables.accounts import holder_of

    with open_context() as ctx:
        payer = (holder or holder_of(ctx.db, account), account)
        say_entry(ctx, account_charges.write_off(ctx, operator(by), *payer, reason, amount=amount))


@app.command()
def opening_balances(
    file: Annotated[Path, typer.Argument(help="A table of account, date, amount and due_on.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only check it.")] = False,
    by: ByOption = None,
) -> None:
    """Enter what accounts owed when these books began: all or none, and each once."""
    from balancing.services.receivables.opening_balances import load_opening_balances

    with open_context() as ctx:
        found = load_opening_balances(ctx, operator(by), file, dry_run=dry_run)
    for warning in found.warnings:
        say(f"Warning: {warning}")
    say(found.summary)
