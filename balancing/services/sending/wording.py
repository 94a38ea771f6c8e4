"""What the notice and the e-mail of an invoice, or of draft statements, say."""

from datetime import date

from sqlmodel import Session

from balancing.gasday import Month
from balancing.services.closing.month_end import business_day
from balancing.services.core.context import Context
from balancing.services.notices.posting import NewNotice, Priority, Recipient
from balancing.store.facts import matching
from balancing.store.tables.documents import Invoice
from balancing.units import dollars
from balancing.words import long_day, month_name

_NAMES = {"supplier": "Invoice", "customer": "Gas bill"}


def invoice_notice(invoice: Invoice) -> NewNotice:
    named = f"{_NAMES[invoice.holder]} {invoice.number} for {month_name(Month.of(invoice.month))}"
    total = invoice.total_due
    if total > 0:
        asked = (
            f"The total due is {dollars(total)}. New charges are due by {long_day(invoice.due_on)}."
            f" Please quote {invoice.number} with your payment."
        )
    else:
        asked = "Nothing is due." + f" The account is {dollars(-total)} in credit." * bool(total)
    body = f"{named} has new charges of {dollars(invoice.amount)}. {asked}"
    to = Recipient._make((invoice.holder, invoice.account))
    key = f"invoice:{invoice.number}"
    return NewNotice(to, key, "invoice", named, body, invoice.number, priority=Priority.BULK)


def draft_notice(
    ctx: Context, session: Session, month: Month, supplier: str, key: str
) -> NewNotice:
    tariffs = {row["tariff"] for row in matching(session, "groups", supplier=supplier)}
    closing: list[date] = [
        day
        for name, tariff in ctx.book.tariffs.items()
        if name in tariffs and (day := business_day(tariff, month, "trading_closes"))
    ]
    subject = f"Draft statements for {month_name(month)}"
    body = f"{subject} are ready. They are not a request for payment, and may still change."
    if closing:
        body += f" The last day for trading is {long_day(min(closing))}."
    to = Recipient("supplier", supplier)
    return NewNotice(to, f"drafts:{key}", "draft", subject, body, priority=Priority.BULK)
