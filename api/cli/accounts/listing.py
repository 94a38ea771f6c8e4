"""Balances, activity, invoices and aging."""

from dataclasses import astuple
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.accounts.shared import Account, Holder
from api.cli.books import open_context, operator
from api.cli.options import (
    OutOption,
    day_option,
    month_option,
)
from api.cli.terminal import say, show_table
from balancing.gasday import Month
from balancing.units import dollars

if TYPE_CHECKING:
    pass

app = typer.Typer()
InMonth = Annotated[Month | None, month_option("Only those for this month.")]
OfAccount = Annotated[str | None, typer.Option(metavar="NAME", help="A supplier or a customer.")]
Limit = Annotated[int, typer.Option(min=1, max=10**9, help="The most rows to show.")]


@app.command()
def balances(holder: Holder = None) -> None:
    """What each account owes. A negative balance is a credit."""
    from balancing.services.core.paging import ALL_ROWS
    from balancing.services.receivables.accounts import list_accounts

    with open_context() as ctx:
        found = list_accounts(ctx, operator(), ALL_ROWS, holder=holder).items
    rows = [(each.holder, each.account, dollars(each.balance)) for each in found]
    total = ("", "Total", dollars(sum(each.balance for each in found)))
    show_table(("Holder", "Account", ">Balance"), [*rows, total])


@app.command()
def show(account: Account, holder: Holder = None) -> None:
    """An account's invoices, payments, waivers and late charges, with its running balance."""
    from balancing.services.core.paging import ALL_ROWS
    from balancing.services.receivables.accounts import activity, holder_of

    with open_context() as ctx:
        kind = holder or holder_of(ctx.db, account)
        found = activity(ctx, operator(), kind, account, ALL_ROWS).items[::-1]
    rows = ((*row, dollars(amount), dollars(owed)) for *row, amount, owed in map(astuple, found))
    show_table(("Date", "Kind", "Number", "Detail", ">Amount", ">Balance"), rows)


@app.command()
def invoices(
    month: InMonth = None, account: OfAccount = None, holder: Holder = None, limit: Limit = 100
) -> None:
    """Suppliers' invoices and customers' summary bills, newest first."""
    from balancing.services.core.paging import Paging
    from balancing.services.documents.issued_documents import list_invoices
    from balancing.store.runs import Filter

    with open_context() as ctx:
        found = list_invoices(ctx, operator(), Filter(month, holder, account), Paging(limit))
    heads = ("Number", "Month", "Account", "Due", ">Previous balance", ">Amount", ">Total due")
    rows = (
        (
            *(each.number, each.month, each.account, each.due_on),
            *map(dollars, (each.previous_balance, each.amount, each.total_due)),
        )
        for each in found.items
    )
    show_table(heads, rows)
    _say_rest(found.total, limit)


@app.command()
def documents(
    month: InMonth = None,
    account: OfAccount = None,
    party: Annotated[str | None, typer.Option(metavar="ID", help="A group or a meter.")] = None,
    limit: Limit = 100,
) -> None:
    """Statements, bills and adjustments, newest first."""
    from balancing.services.core.paging import Paging
    from balancing.services.documents.issued_documents import list_documents
    from balancing.store.runs import Filter

    which = Filter(month, account=account, party=party)
    with open_context() as ctx:
        found = list_documents(ctx, operator(), which, Paging(limit))
    rows = (
        (d.number, d.month, d.party, d.account, d.original, d.invoice, dollars(d.amount))
        for d in found.items
    )
    show_table(("Number", "Month", "Party", "Account", "Adjusts", "Invoice", ">Amount"), rows)
    _say_rest(found.total, limit)


@app.command()
def aging(
    out: OutOption,
    as_of: Annotated[date | None, day_option("At the end of this day; by default, today.")] = None,
) -> None:
    """Write aging.csv: what each account owes, by days past due."""
    from balancing.documents.issue_files import aging_file
    from balancing.documents.output_folder import write_folder
    from balancing.rules.receivables.aging import BUCKETS
    from balancing.services.receivables.aging import aged_accounts

    with open_context() as ctx:
        day, rows = aged_accounts(ctx, operator(), as_of)
    write_folder(out, {"aging.csv": aging_file(rows)})
    titles = {**BUCKETS, "total": "Total"}
    totals = [dollars(int(rows[name].sum())) for name in titles]
    show_table([f">{title}" for title in titles.values()], [totals])
    say(f"Accounts with a balance on {day}: {rows.height:,}. Written to {out / 'aging.csv'}")


def _say_rest(count: int, limit: int) -> None:
    if count > limit:
        say(f"and {count - limit:,} more; raise --limit to see them")
