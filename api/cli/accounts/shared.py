"""What the commands on accounts have in common."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from api.cli.options import parse_dollars
from api.cli.terminal import say
from balancing.units import dollars

if TYPE_CHECKING:
    from balancing.services.core.context import Context
    from balancing.services.receivables.entries import LedgerEntry

Account = Annotated[str, typer.Argument(help="A supplier or a customer.")]
Holder = Annotated[
    Literal["supplier", "customer"] | None, typer.Option(help="Only this kind of account.")
]
Dollars = Annotated[int, typer.Argument(parser=parse_dollars, help="In dollars, such as 1250.50.")]


def say_entry(ctx: "Context", entry: "LedgerEntry") -> None:
    from balancing.services.receivables.accounts import balance

    owed = dollars(balance(ctx.db, entry.holder, entry.account))
    say(f"Entry {entry.number}: {dollars(entry.amount)}. The balance of {entry.account} is {owed}.")
