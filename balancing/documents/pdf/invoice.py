"""The page of a supplier's invoice across groups, or a customer's summary bill across meters."""

import polars as pl
from polars import col

from balancing import units
from balancing.documents import print_model as names
from balancing.documents.numbers import counted, grouped, long_day, month_name, period, places
from balancing.documents.pdf.document import SIGNS, account_box
from balancing.documents.pdf.render import Cell, Column, Noted, Page, Table
from balancing.documents.pdf.tables import mark_notes, marks
from balancing.documents.print_model import Account, PrintModel
from balancing.units import dollars


def invoice_page(model: PrintModel) -> Page:
    subject, account = model.heading["subject"], model.account
    party, title = names.PARTY_NAMES[subject], names.INVOICE_NAMES[subject]
    details = [
        ("Month", month_name(model.month)),
        ("Covers", counted(model.documents["party"].n_unique(), party.lower())),
    ]
    box, payment = [("Draft total", dollars(model.amount))], None
    shown = [_by_charge(model), _by_document(model, subject)]
    notes = [SIGNS, *mark_notes(model.lines)]
    if account:
        details += [("Issued", long_day(account.issued_on)), ("Due", long_day(account.due_on))]
        box, payment = account_box(account, [("New charges", account.amount)], title.lower())
        if account.previous or account.entries:
            shown.insert(0, _since_last(account, title))
    if model.holds.height:
        held = ", ".join(model.holds["party"])
        notes.insert(0, f"Held until missing inputs arrive, and not in this total: {held}.")
    return Page(
        title,
        account.number if account else f"Draft for {month_name(model.month)}",
        model.caution,
        (names.ACCOUNT_NAMES[subject], model.heading["account"]),
        details,
        box,
        payment,
        shown,
        notes,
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
    )


def _by_charge(model: PrintModel) -> Table:
    """Tiers, blocks and orders of one code make one row."""
    named = pl.when(col("was").is_null()).then("charge").otherwise("Corrected: " + col("charge"))
    totals = model.named_lines.group_by("code", named, maintain_order=True).agg(
        pl.sum("amount"),
        pl.any("estimated"),
        status=pl.when((col("status") == "assumed").any()).then(pl.lit("assumed")),
    )
    rows: list[list[Cell]] = [
        [Noted(row["charge"], marks(row)), dollars(row["amount"])]
        for row in totals.rows(named=True)
    ]
    return Table(
        "New charges",
        [Column("Charge", 1), Column("Amount", right=True)],
        rows or [["There are no charges for this month.", ""]],
        ["Total", dollars(model.amount)],
    )


def _by_document(model: PrintModel, subject: str) -> Table:
    scale, unit = (units.DTH, "Dth") if subject == "statement" else (units.THERMS, "therms")
    least = places(model.documents["usage"].to_list(), scale)
    rows: list[list[Cell]] = [
        [
            Noted(row["party"], ("estimated",) * row["estimated"]),
            Noted(row["number"] or "Draft", note=row["original"] and f"Adjusts {row['original']}"),
            row["schedule"],
            period(row["first_day"], row["last_day"]),
            grouped(row["usage"], scale, least),
            dollars(row["amount"]),
        ]
        for row in model.documents.rows(named=True)
    ]
    # An adjustment's usage is its whole month's again, so it cannot be added to others.
    adjusts = (model.documents["kind"] == "adjustment").any()
    usage = "" if adjusts else grouped(int(model.documents["usage"].sum()), scale, least)
    party = names.PARTY_NAMES[subject]
    return Table(
        f"By {party.lower()}",
        [
            *(Column(party, 3), Column("Document"), Column(names.SCHEDULE_NAMES[subject], 2)),
            *(Column("Period"), Column(f"Used ({unit})", right=True), Column("Amount", right=True)),
        ],
        rows,
        ["Total", "", "", "", usage, dollars(model.amount)],
        dense=len(rows) > 12,
    )
