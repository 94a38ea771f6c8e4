"""Payments by hand and by file, and the queue of those that did not match."""

import sys
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.accounts.shared import Account, Dollars, Holder, say_entry
from api.cli.books import ByOption, NeededReason, open_context, operator
from api.cli.options import (
    HOLDS,
    TariffsOption,
    day_option,
    dollars_option,
)
from api.cli.terminal import say, show_table
from balancing.documents.plain_text import printable
from balancing.errors import CitygateError
from balancing.units import dollars

if TYPE_CHECKING:
    pass

app = typer.Typer()
Queued = Annotated[int, typer.Argument(help="Its number, as `accounts queue` gives it.")]


@app.command()
def pay(
    account: Account,
    amount: Dollars,
    on: Annotated[date | None, day_option("When it was paid; by default, today.")] = None,
    reference: Annotated[str | None, typer.Option(help="The check or transfer.")] = None,
    refund: Annotated[bool, typer.Option("--refund", help="The utility paid it out.")] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Refuse a payment that looks like a mistake.")
    ] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask about one that does.")] = False,
    holder: Holder = None,
    tariffs: TariffsOption = None,
    by: ByOption = None,
) -> None:
    """Record a payment, or a refund. At a terminal, it asks about one that looks like a mistake."""
    from balancing.services.receivables.accounts import holder_of
    from balancing.services.receivables.payments import Doubtful, record_payment

    asks = _at_terminal() and not (yes or strict)
    with open_context(tariffs) as ctx:
        payer = (holder or holder_of(ctx.db, account), account)
        asked = (ctx, operator(by), *payer, -amount if refund else amount)
        try:
            entry = record_payment(*asked, paid_on=on, reference=reference, strict=strict or asks)
            for warning in entry.warnings:
                typer.echo(printable(f"Warning: {warning.detail}"), err=True)
        except Doubtful as doubt:
            if strict:
                raise
            if not typer.confirm(printable(f"{doubt} Record it anyway?")):
                raise CitygateError("Nothing was recorded.") from None
            entry = record_payment(*asked, paid_on=on, reference=reference)
        say_entry(ctx, entry)


@app.command()
def pay_file(
    file: Annotated[Path, typer.Argument(help="A table of account, date, amount and reference.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only check and count.")] = False,
    tariffs: TariffsOption = None,
    by: ByOption = None,
) -> None:
    """Post a file of payments: all or none, and each once. What does not match is queued."""
    from balancing.services.receivables.payment_files import post_payment_file

    with open_context(tariffs) as ctx:
        found = post_payment_file(ctx, operator(by), file, dry_run=dry_run)
    for warning in found.warnings:
        say(f"Warning: {warning}")
    for each in found.waiting:
        say(f"{each.file}, row {each.row}: {dollars(each.amount)}. {each.detail}")
    say(found.summary)
    if found.waiting:
        raise typer.Exit(HOLDS)


@app.command()
def queue() -> None:
    """The payments from files that wait for someone to look at them."""
    from balancing.services.core.paging import ALL_ROWS
    from balancing.services.receivables.payment_queue import list_queue

    with open_context() as ctx:
        found = list_queue(ctx, operator(), ALL_ROWS).items
    if not found:
        say("No payment is waiting.")
        return
    rows = ((p.id, p.day, p.payer, p.reference, dollars(p.amount), p.detail) for p in found)
    show_table((">Number", "Date", "Named", "Reference", ">Amount", "Why it waits"), rows)


@app.command()
def match(
    payment: Queued,
    account: Annotated[str, typer.Argument(help="An account, its number, or an invoice of it.")],
    on: Annotated[date | None, day_option("When it was paid, if the file is wrong.")] = None,
    yes: Annotated[
        bool, typer.Option("--yes", help="Post it even if it looks like a mistake.")
    ] = False,
    holder: Holder = None,
    by: ByOption = None,
) -> None:
    """Post a payment from the queue to an account."""
    from balancing.services.receivables.payment_queue import match_payment
    from balancing.services.receivables.payments import Doubtful

    with open_context() as ctx:
        asked = (ctx, operator(by), payment, account)
        try:
            say_entry(ctx, match_payment(*asked, holder=holder, paid_on=on, strict=not yes))
        except Doubtful as doubt:
            raise CitygateError(f"{doubt} To post it anyway, add --yes.") from None


@app.command()
def set_aside(payment: Queued, reason: NeededReason, by: ByOption = None) -> None:
    """Take a payment out of the queue without posting it."""
    from balancing.services.receivables import payment_queue

    with open_context() as ctx:
        payment_queue.set_aside(ctx, operator(by), payment, reason)
    say(f"Payment {payment} is set aside.")


@app.command()
def returned(
    entry: Annotated[int, typer.Argument(help="The payment, as `accounts show` numbers it.")],
    reason: NeededReason,
    fee: Annotated[int | None, dollars_option("A fee for it.")] = None,
    by: ByOption = None,
) -> None:
    """Record that the bank returned a payment."""
    from balancing.services.receivables.payments import return_payment

    with open_context() as ctx:
        made = return_payment(ctx, operator(by), entry, reason, fee=fee)
        if fee:
            say(f"Fee charged with it: {dollars(fee)}")
        say_entry(ctx, made)


def _at_terminal() -> bool:
    return sys.stdin.isatty() and sys.stdout.isatty()
