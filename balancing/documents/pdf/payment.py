"""Who is to pay, how much, by when, and what it costs to be late."""

from dataclasses import replace

import polars as pl

from balancing import units
from balancing.documents import print_model as names
from balancing.documents.pdf.render import Column, Page, Stub, Table
from balancing.documents.print_model import Account, PrintModel
from balancing.rules.invoicing.invoices import rate_terms, tariff_terms
from balancing.tariff.operations import LateBlock
from balancing.units import dollars
from balancing.words import long_day

_LONGEST_NAME = 60  # that is still legible when it is squeezed into the window


def addressed(page: Page, model: PrintModel) -> Page:
    """A draft is not for the post."""
    to, (kind, account) = model.addressee, page.addressee
    name = to.name or account
    known_by = [("Account number", to.account_number)] if to.account_number else []
    known_by += [(kind, account)] * (name != account and not to.account_number)
    mail_to = (name[:_LONGEST_NAME], *to.address) if to.address and not model.draft else ()
    return replace(page, addressee=(kind, name), details=known_by + page.details, mail_to=mail_to)


def payable(page: Page, model: PrintModel, account: Account, charges: str) -> Page:
    """The one document of an account's that asks for money."""
    invoice = names.INVOICE_NAMES[model.heading["subject"]]
    total, named = account.previous_balance + account.amount, f"{invoice.lower()} {account.number}"
    rows = [
        ("Previous balance", account.previous_balance),
        (charges, account.amount),
        ("Total due" if total >= 0 else "Credit balance", total),
    ]
    page = replace(
        page,
        account=[(label, dollars(cents)) for label, cents in rows],
        payment=f"Nothing is due on {named}.",
        tables=[_since_last(account, invoice)] * bool(account.previous or account.entries)
        + page.tables,
    )
    if total <= 0:
        return page
    due_on = long_day(account.due_on)
    asked = f"New charges are due by {due_on}. Please quote {named} with your payment."
    stub = [
        ("Account", model.addressee.account_number or model.heading["account"]),
        (invoice, account.number),
        ("Due by", due_on),
        ("Please pay", dollars(total)),
    ]
    return replace(
        page, payment=" ".join([asked, *_late_terms(model)]), stub=Stub(page.addressee[1], stub)
    )


def _since_last(account: Account, title: str) -> Table:
    entries = list(account.entries)
    if account.previous:
        number, day, total = account.previous
        entries.insert(0, (day, f"Balance on {title.lower()} {number}", total))
    return Table(
        "Previous balance",
        [Column("Date"), Column("Item", 1), Column("Amount", right=True)],
        [[long_day(day), item, dollars(amount)] for day, item, amount in entries],
        ["", "Previous balance", dollars(account.previous_balance)],
        dense=True,
    )


def _late_terms(model: PrintModel) -> list[str]:
    """A sentence for each set of terms. It names its rates or tariffs unless it holds for all."""
    exempt = [one for one, details in model.details.items() if details.late_charge_exempt]
    liable = model.documents.filter(~pl.col("id").is_in(exempt))
    subject, book = model.heading["subject"], model.book
    under: dict[str, dict[str, None]] = {}
    for name, last_day in liable.select("schedule", "last_day").unique().sort(pl.all()).rows():
        if name in book.schedules:
            blocks = (
                rate_terms(book, name, last_day).payment.late_charge
                if subject == "bill"
                else tariff_terms(book, name, last_day).month_end.late_charge
            )
            under.setdefault(_in_words(blocks), {})[name] = None
    schedule = names.SCHEDULE_NAMES[subject].lower()
    return [
        f"A {subject}{f' on {schedule} ' + ' or '.join(its) if len(under) > 1 else ''} that is "
        f"unpaid after its due date draws a late charge of {terms}."
        for terms, its in under.items()
        if terms
    ]


def _in_words(blocks: tuple[LateBlock, ...]) -> str:
    parts, lower = [], 0
    for block in blocks:
        percent = units.plain(block.percent.scaled(units.PERCENT), units.PERCENT)
        if block.up_to_dollars:
            upper = block.up_to_dollars.scaled(units.CENTS)
            parts.append(
                f"{percent}% of the {'next' if lower else 'first'} {dollars(upper - lower)}"
            )
            lower = upper
        else:
            parts.append(f"{percent}% of {'the rest' if lower else 'what is unpaid'}")
    figures = [
        figure for block in blocks for figure in (block.percent, block.up_to_dollars) if figure
    ]
    cited = dict.fromkeys(f.source + ", assumed" * (not f.filed) for f in figures)
    return f"{' and '.join(parts)} ({'; '.join(cited)})" if parts else ""
