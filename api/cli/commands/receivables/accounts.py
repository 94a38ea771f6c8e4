from dataclasses import astuple
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from api.cli.books import ByOption, NeededReason, open_context, operator, stamp
from api.cli.options import TariffsOption, ToOption, day_option, month_option, parse_dollars
from api.cli.terminal import say, show_table
from balancing.gasday import Month
from balancing.units import dollars

if TYPE_CHECKING:
    from balancing.services.core.context import Context
    from balancing.services.receivables.entries import LedgerEntry

app = typer.Typer(
    name="accounts", help="Invoices, payments, waivers and balances.", no_args_is_help=True
)

Account = Annotated[str, typer.Argument(help="A supplier or a customer.")]
Holder = Annotated[
    Literal["supplier", "customer"] | None, typer.Option(help="Only this kind of account.")
]
InMonth = Annotated[Month | None, month_option("Only those for this month.")]
OfAccount = Annotated[str | None, typer.Option(metavar="NAME", help="A supplier or a customer.")]
DebtGroup = Annotated[str, typer.Option(metavar="ID", help="The group that left the debt.")]
DebtMonth = Annotated[Month, month_option("The month of the debt, whose usage gives the shares.")]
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
def pay(
    account: Account,
    amount: Annotated[
        int, typer.Argument(parser=parse_dollars, help="In dollars, such as 1250.50.")
    ],
    on: Annotated[date | None, day_option("When it was paid; by default, today.")] = None,
    reference: Annotated[str | None, typer.Option(help="The check or transfer.")] = None,
    refund: Annotated[bool, typer.Option("--refund", help="The utility paid it out.")] = False,
    holder: Holder = None,
    tariffs: TariffsOption = None,
    by: ByOption = None,
) -> None:
    """Record a payment, or a refund."""
    from balancing.services.receivables import accounts

    with open_context(tariffs) as ctx:
        payer = (holder or accounts.holder_of(ctx.db, account), account)
        cents = -amount if refund else amount
        entry = accounts.record_payment(
            ctx, operator(by), *payer, cents, paid_on=on, reference=reference
        )
        _say_entry(ctx, entry)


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
    amount: Annotated[
        int | None, typer.Option(parser=parse_dollars, metavar="DOLLARS", help="Only this much.")
    ] = None,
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
        _say_entry(ctx, entry)


@app.command()
def reverse(
    entry: Annotated[int, typer.Argument(help="Its number, as `accounts show` gives it.")],
    reason: NeededReason,
    tariffs: TariffsOption = None,
    by: ByOption = None,
) -> None:
    """Undo a payment, a waiver or a late charge."""
    from balancing.services.receivables.entries import reverse_entry

    with open_context(tariffs) as ctx:
        _say_entry(ctx, reverse_entry(ctx, operator(by), entry, reason))


@app.command()
def late_charges(
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list them.")] = False,
    by: ByOption = None,
) -> None:
    """Charge each bill that was unpaid at its due date, once."""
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
def share(
    group: DebtGroup,
    month: DebtMonth,
    dated: Annotated[date, day_option("The charges' date.", "--date")],
    reason: NeededReason,
    to: ToOption = None,
    amount: Annotated[
        int | None,
        typer.Option(
            parser=parse_dollars, metavar="DOLLARS", help="By default, all that is unpaid."
        ),
    ] = None,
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


@app.command()
def ledger(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write ledger.csv to.")],
    first_day: Annotated[date | None, day_option("Leave out earlier days.")] = None,
    last_day: Annotated[date | None, day_option("Leave out later days.")] = None,
) -> None:
    """Write double entries for the general ledger."""
    from balancing.documents.issue_files import ledger_file
    from balancing.documents.output_folder import write_folder
    from balancing.services.receivables.general_ledger import journal

    with open_context() as ctx:
        postings = journal(ctx, operator(), first_day or date.min, last_day or date.max)
    write_folder(out, {"ledger.csv": ledger_file(postings)})
    debits, credits = (dollars(int(postings[side].sum())) for side in ("debit", "credit"))
    say(f"Debits {debits}, credits {credits}. Written to {out / 'ledger.csv'}")


def _say_entry(ctx: "Context", entry: "LedgerEntry") -> None:
    from balancing.services.receivables.accounts import balance

    owed = dollars(balance(ctx.db, entry.holder, entry.account))
    say(f"Entry {entry.number}: {dollars(entry.amount)}. The balance of {entry.account} is {owed}.")


def _say_rest(count: int, limit: int) -> None:
    if count > limit:
        say(f"and {count - limit:,} more; raise --limit to see them")
