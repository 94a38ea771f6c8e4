"""The page of one statement, bill or adjustment."""

from balancing.documents import print_model as names
from balancing.documents.numbers import counted, long_day, month_name, period, therms
from balancing.documents.pdf import tables
from balancing.documents.pdf.render import Page, Table
from balancing.documents.print_model import Account, PrintModel
from balancing.units import dollars

_TITLES = {"statement": "Supplier statement", "bill": "Customer bill", "adjustment": "Adjustment"}
SIGNS = "A positive amount is owed to the utility. A negative amount is a credit."


def document_page(model: PrintModel) -> Page:
    heading, correction = model.heading, model.correction
    subject, first_day, last_day = heading["subject"], heading["first_day"], heading["last_day"]
    days = counted((last_day - first_day).days + 1, "day")
    schedule = model.book.schedules.get(heading["schedule"])
    details = [
        (names.PARTY_NAMES[subject], heading["party"]),
        (names.SCHEDULE_NAMES[subject], schedule.name if schedule else heading["schedule"]),
        ("Period", f"{period(first_day, last_day)} ({days})"),
    ]
    if subject == "bill":
        details.append(("Usage", therms(heading["usage"]) + ", estimated" * heading["estimated"]))
    if heading["final"]:
        details.append(("Service ended", long_day(last_day)))
    shown, marked = [tables.charges("Charges", model.lines)] if not correction else [], model.lines
    appendix: list[Table] = []
    if correction:
        details.append(("Adjusts", ", ".join(correction.earlier) or heading["original"]))
        marked = correction.lines
        shown.append(tables.differences(model.named_lines, correction.billed, marked))
        shown += [tables.changed_inputs(correction.changes)] if correction.changes else []
        shown += [tables.charges("The month as recomputed", marked)] if marked.height else []
    if model.balances.height:
        shown.append(tables.gas_balance(model))
        appendix.append(tables.daily_positions(model))
    account, payment = [("Draft total", dollars(model.amount))], None
    if model.account:
        details += [
            ("Issued", long_day(heading["issued_on"])),
            ("Due", long_day(heading["due_on"])),
        ]
        invoice = names.INVOICE_NAMES[subject].lower()
        charged = [(f"This {heading['kind']}", model.amount)]
        if others := model.account.amount - model.amount:
            charged.append((f"The rest of {invoice} {model.account.number}", others))
        account, payment = account_box(model.account, charged, invoice)
    return Page(
        "Final bill" if heading["final"] and not correction else _TITLES[heading["kind"]],
        heading["number"] or f"Draft for {month_name(model.month)}",
        model.caution,
        (names.ACCOUNT_NAMES[subject], heading["account"]),
        details,
        account,
        payment,
        shown,
        [SIGNS, *tables.mark_notes(marked)],
        appendix,
    )


def account_box(
    account: Account, charged: list[tuple[str, int]], invoice: str
) -> tuple[list[tuple[str, str]], str]:
    """From the previous balance to the total, and what to do about it."""
    total = account.previous_balance + account.amount
    rows = [
        ("Previous balance", account.previous_balance),
        *charged,
        ("Total due" if total >= 0 else "Credit balance", total),
    ]
    payment = (
        f"New charges are due by {long_day(account.due_on)}. "
        f"Please quote {invoice} {account.number} with your payment."
        if total > 0
        else f"Nothing is due on {invoice} {account.number}."
    )
    return [(label, dollars(cents)) for label, cents in rows], payment
