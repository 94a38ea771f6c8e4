"""The page of a supplier's invoice across groups, or a customer's summary bill across meters."""

import polars as pl
from polars import col

from balancing import units
from balancing.documents import print_model as names
from balancing.documents.pdf.document import SIGNS
from balancing.documents.pdf.payment import addressed, payable
from balancing.documents.pdf.render import Cell, Column, Noted, Page, Table
from balancing.documents.pdf.tables import mark_notes, marks
from balancing.documents.print_model import PrintModel, Row
from balancing.units import dollars, grouped
from balancing.words import counted, long_day, month_name, period, places


def invoice_page(model: PrintModel) -> Page:
    subject, account = model.heading["subject"], model.account
    party, title = names.PARTY_NAMES[subject], names.INVOICE_NAMES[subject]
    details = [
        ("Month", month_name(model.month)),
        ("Covers", counted(model.documents["party"].n_unique(), party.lower())),
    ]
    shown = [_by_charge(model), _by_document(model, subject)]
    notes = [SIGNS, *mark_notes(model.lines)]
    if account:
        details += [("Issued", long_day(account.issued_on)), ("Due", long_day(account.due_on))]
    if model.holds.height:
        held = ", ".join(model.holds["party"])
        notes.insert(0, f"Held until missing inputs arrive, and not in this total: {held}.")
    page = Page(
        title,
        account.number if account else f"Draft for {month_name(model.month)}",
        model.caution,
        (names.ACCOUNT_NAMES[subject], model.heading["account"]),
        details,
        [("Draft total", dollars(model.amount))],
        None,
        shown,
        notes,
    )
    page = addressed(page, model)
    return payable(page, model, account, "New charges") if account else page


def _marks(document: Row) -> tuple[str, ...]:
    return tuple(mark for mark in ("estimated", "final") if document[mark])


def _site(model: PrintModel, document: Row) -> str | None:
    details = model.details.get(document["id"])
    return (details.site_name or details.service_address) if details else None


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
            Noted(row["party"], _marks(row), _site(model, row)),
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
