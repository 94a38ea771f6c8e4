"""The page of one statement, bill or adjustment."""

from dataclasses import replace

from balancing.documents import print_model as names
from balancing.documents.pdf import tables, usage
from balancing.documents.pdf.payment import addressed, payable
from balancing.documents.pdf.render import Page, Table
from balancing.documents.print_model import PrintModel
from balancing.units import dollars
from balancing.words import counted, long_day, month_name, period, therms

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
    extra = model.details.get(heading["id"])
    if extra:
        details[1:1] = usage.service(extra, heading)
        shown[:0] = usage.readings(extra)
    if model.account:
        details += [
            ("Issued", long_day(heading["issued_on"])),
            ("Due", long_day(heading["due_on"])),
        ]
    page = Page(
        "Final bill" if heading["final"] and not correction else _TITLES[heading["kind"]],
        heading["number"] or f"Draft for {month_name(model.month)}",
        model.caution,
        (names.ACCOUNT_NAMES[subject], heading["account"]),
        details,
        [("Draft total", dollars(model.amount))],
        None,
        shown,
        [SIGNS, *tables.mark_notes(marked)],
        appendix,
        chart=usage.chart(extra) if extra and not correction else None,
    )
    page, account, charges = addressed(page, model), model.account, f"This {heading['kind']}"
    if account is None:
        return page
    if account.documents == 1:
        return payable(page, model, account, charges)
    invoice = f"{names.INVOICE_NAMES[subject].lower()} {account.number}"
    told = (
        f"Do not pay from this {heading['kind']}. It is part of {invoice}, which says what to pay."
    )
    return replace(page, account=[(charges, dollars(model.amount))], payment=told)
