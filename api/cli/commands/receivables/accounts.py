from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from api.cli.books import ByOption, NeededReason, stamp
from api.cli.options import TariffsOption, day_option, month_option, parse_dollars
from api.cli.terminal import say, show_table
from balancing.gasday import Month
from balancing.units import dollars

if TYPE_CHECKING:
    from balancing.store.database import Database
    from balancing.store.tables.ledger import Entry

app = typer.Typer(
    name="accounts", help="Invoices, payments, waivers and balances.", no_args_is_help=True
)

Account = Annotated[str, typer.Argument(help="A supplier or a customer.")]
Holder = Annotated[
    Literal["supplier", "customer"] | None, typer.Option(help="Only this kind of account.")
]
InMonth = Annotated[Month | None, month_option("Only those for this month.")]
OfAccount = Annotated[str | None, typer.Option(metavar="NAME", help="A supplier or a customer.")]
Limit = Annotated[int, typer.Option(min=1, max=10**9, help="The most rows to show.")]


@app.command()
def balances(holder: Holder = None) -> None:
    """What each account owes. A negative balance is a credit."""
    from balancing.services.receivables import accounts

    with _books() as db:
        owed = accounts.balances(db, holder)
    rows = [(kind, name, dollars(cents)) for kind, name, cents in owed.rows()]
    total = ("", "Total", dollars(int(owed["balance"].sum())))
    show_table(("Holder", "Account", ">Balance"), [*rows, total])


@app.command()
def show(account: Account, holder: Holder = None) -> None:
    """An account's invoices, payments, waivers and late charges, with its running balance."""
    from balancing.services.receivables import accounts

    with _books() as db:
        activity = accounts.activity(db, holder or accounts.holder_of(db, account), account)
    rows = ((*row, dollars(amount), dollars(owed)) for *row, amount, owed in activity.rows())
    show_table(("Date", "Kind", "Number", "Detail", ">Amount", ">Balance"), rows)


@app.command()
def invoices(
    month: InMonth = None, account: OfAccount = None, holder: Holder = None, limit: Limit = 100
) -> None:
    """Suppliers' invoices and customers' summary bills, newest first."""
    from balancing.services.settlement import issued

    which = issued.Filter(month, holder, account)
    with _books() as db:
        found, count = (
            issued.list_invoices(db, which, limit=limit),
            issued.count_invoices(db, which),
        )
    heads = ("Number", "Month", "Account", "Due", ">Previous balance", ">Amount", ">Total due")
    rows = (
        (
            *(each.number, Month.of(each.month), each.account, each.due_on),
            *map(dollars, (each.previous_balance, each.amount, each.total_due)),
        )
        for each in found
    )
    show_table(heads, rows)
    _say_rest(count, limit)


@app.command()
def documents(
    month: InMonth = None,
    account: OfAccount = None,
    party: Annotated[str | None, typer.Option(metavar="ID", help="A group or a meter.")] = None,
    limit: Limit = 100,
) -> None:
    """Statements, bills and adjustments, newest first."""
    from balancing.services.settlement import issued

    which = issued.Filter(month, account=account, party=party)
    with _books() as db:
        found = issued.list_documents(db, which, limit=limit)
        count = issued.count_documents(db, which)
    rows = (
        (d.number, Month.of(d.month), d.party, d.account, d.original, d.invoice, dollars(d.amount))
        for d in found
    )
    show_table(("Number", "Month", "Party", "Account", "Adjusts", "Invoice", ">Amount"), rows)
    _say_rest(count, limit)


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
    from balancing.tariff.files import load_tariffs

    with _books() as db:
        payer = (holder or accounts.holder_of(db, account), account)
        book, cents = load_tariffs(tariffs), -amount if refund else amount
        entry = accounts.record_payment(
            db, book, *payer, cents, stamp(by), paid_on=on, reference=reference
        )
        _say_entry(db, entry)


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

    with _books() as db:
        who = stamp(by, reason)
        entry = waivers.waive(
            db, number.upper(), who, code=code, line=line, penalty_only=penalty_only, amount=amount
        )
        _say_entry(db, entry)


@app.command()
def reverse(
    entry: Annotated[int, typer.Argument(help="Its number, as `accounts show` gives it.")],
    reason: NeededReason,
    tariffs: TariffsOption = None,
    by: ByOption = None,
) -> None:
    """Undo a payment, a waiver or a late charge."""
    from balancing.services.receivables.accounts import reverse_entry
    from balancing.tariff.files import load_tariffs

    with _books() as db:
        _say_entry(db, reverse_entry(db, load_tariffs(tariffs), entry, stamp(by, reason)))


@app.command()
def late_charges(
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list them.")] = False,
    by: ByOption = None,
) -> None:
    """Charge each bill that was unpaid at its due date, once."""
    from balancing.services.receivables.late_charges import apply_late_charges

    with _books() as db:
        charges = apply_late_charges(db, stamp(by), dry_run=dry_run)
    if charges:
        rows = ((e.document, e.account, dollars(e.amount), e.reason) for e in charges)
        show_table(("Bill", "Account", ">Charge", "Why"), rows)
    say(f"Late charges {'that would be ' * dry_run}added: {len(charges):,}")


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

    if first_day and last_day and last_day < first_day:
        raise typer.BadParameter(f"{last_day} is before {first_day}", param_hint="--last-day")
    with _books() as db:
        postings = journal(db, first_day or date.min, last_day or date.max)
    write_folder(out, {"ledger.csv": ledger_file(postings)})
    debits, credits = (dollars(int(postings[side].sum())) for side in ("debit", "credit"))
    say(f"Debits {debits}, credits {credits}. Written to {out / 'ledger.csv'}")


def _books() -> "Database":
    from balancing.store.database import open_database

    return open_database(create=False)


def _say_entry(db: "Database", entry: "Entry") -> None:
    from balancing.services.receivables.accounts import balance

    owed = dollars(balance(db, entry.holder, entry.account))
    say(f"Entry {entry.number}: {dollars(entry.amount)}. The balance of {entry.account} is {owed}.")


def _say_rest(count: int, limit: int) -> None:
    if count > limit:
        say(f"and {count - limit:,} more; raise --limit to see them")
