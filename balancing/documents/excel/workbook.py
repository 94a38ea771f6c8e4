"""The workbook of a document, an invoice or a whole month."""

from dataclasses import asdict

import polars as pl
from polars import col

from balancing.documents import folio as names
from balancing.documents.excel.writer import Column, Sheet, Summary, write_workbook
from balancing.documents.folio import Folio

_LINE = [
    *(Column("Line", "position", "count"), Column("Code", "code"), Column("Charge", "description")),
    *(Column("Quantity", "quantity", "quantity"), Column("Unit", "unit")),
    *(Column("Rate", "rate", "rate"), Column("Amount", "amount", "money")),
    *(Column("Figures", "status"), Column("Estimated", "estimated")),
    *(Column("From", "from_day", "day"), Column("To", "to_day", "day")),
    *(Column("Rule", "rule"), Column("Tariff source", "source"), Column("Working", "working")),
]
_DIFFERENCE = [
    *(Column("Number", "number"), Column("Adjusts", "original"), Column("Group or meter", "party")),
    *(Column("Line", "position", "count"), Column("Code", "code")),
    *(Column("Billed", "was", "money"), Column("Recomputed", "now", "money")),
    *(Column("Difference", "amount", "money"), Column("Figures", "status")),
]
_CHANGE = [
    *(Column("Input", "table"), Column("Row", "key"), Column("Before", "before")),
    *(Column("Now", "after"), Column("From", "place")),
]
_YES_NO = pl.when("estimated").then(pl.lit("yes")).otherwise(pl.lit("no")).alias("estimated")


def workbook(folio: Folio, title: str, utility: str) -> bytes:
    sheets = [*_documents(folio, "statement"), *_gas(folio), *_documents(folio, "bill")]
    differences = _named(folio, folio.lines.drop_nulls("was"))
    sheets.append(
        Sheet("Adjustments", _DIFFERENCE, differences.with_columns(now=col("was") + col("amount")))
    )
    if correction := folio.correction:
        recomputed = correction.lines.with_columns(_YES_NO)
        sheets.append(
            Sheet("Changed inputs", _CHANGE, pl.DataFrame(map(asdict, correction.changes)))
        )
        sheets.append(Sheet("Recomputed lines", _LINE, recomputed))
    held = [
        Column("Group or meter", "party"),
        Column("Document", "subject"),
        Column("Why", "reason"),
    ]
    sheets.append(Sheet("Holds", held, folio.holds))
    return write_workbook(title, folio.caution, _summary(folio, utility), sheets)


def _named(folio: Folio, rows: pl.DataFrame) -> pl.DataFrame:
    headings = folio.documents.select("id", "number", "original", "subject", "party")
    return rows.join(headings, on="id", maintain_order="left")


def _whose(folio: Folio, subject: str) -> list[Column]:
    number = [] if folio.draft else [Column("Number", "number")]
    return [*number, Column(names.PARTY_NAMES[subject], "party")]


def _documents(folio: Folio, subject: str) -> list[Sheet]:
    used = Column("Used (Dth)", "usage", "dth")
    issued = [
        *(Column("Adjusts", "original"), Column(names.INVOICE_NAMES[subject], "invoice")),
        *(Column("Issued", "issued_on", "day"), Column("Due", "due_on", "day")),
    ]
    columns = [
        *_whose(folio, subject),
        Column(names.ACCOUNT_NAMES[subject], "account"),
        Column(names.SCHEDULE_NAMES[subject], "schedule"),
        *(Column("First day", "first_day", "day"), Column("Last day", "last_day", "day")),
        used if subject == "statement" else Column("Used (therms)", "usage", "therms"),
        *(Column("Amount", "amount", "money"), Column("Estimated", "estimated")),
        *([] if folio.draft else issued),
    ]
    lines = _named(folio, folio.lines.filter(col("was").is_null())).filter(subject=subject)
    title = subject.capitalize()
    return [
        Sheet(f"{title}s", columns, folio.documents.filter(subject=subject).with_columns(_YES_NO)),
        Sheet(f"{title} lines", [*_whose(folio, subject), *_LINE], lines.with_columns(_YES_NO)),
    ]


def _gas(folio: Folio) -> list[Sheet]:
    whose = _whose(folio, "statement")
    daily = names.POSITION_NAMES | {"spread": "Spread", "estimated": "Estimated"}

    def in_dth(titles: dict[str, str]) -> list[Column]:
        return [Column(f"{title} (Dth)", name, "dth") for name, title in titles.items()]

    day, failure = Column("Gas day", "gas_day", "day"), Column("Failure day", "failure", "count")
    return [
        Sheet("Gas balance", [*whose, *in_dth(names.BALANCE_NAMES)], _named(folio, folio.balances)),
        Sheet("Daily position", [*whose, day, *in_dth(daily), failure], _named(folio, folio.days)),
    ]


def _summary(folio: Folio, utility: str) -> Summary:
    rows: Summary = [("Utility", utility, "text"), ("Month", str(folio.month), "text")]
    accounts = folio.documents.select("subject", "account").unique().rows()
    if len(accounts) == 1:
        rows.append((names.ACCOUNT_NAMES[accounts[0][0]], accounts[0][1], "text"))
    kinds = folio.documents.group_by("kind", maintain_order=True).agg(pl.len(), pl.sum("amount"))
    rows += [(f"{kind.capitalize()}s ({n:,})", amount, "money") for kind, n, amount in kinds.rows()]
    rows.append(("Total", folio.amount, "money"))
    if account := folio.account:
        rows += [
            (names.INVOICE_NAMES[folio.heading["subject"]], account.number, "text"),
            ("Issued", account.issued_on, "day"),
            ("Due", account.due_on, "day"),
            ("Previous balance", account.previous_balance, "money"),
            ("All its new charges", account.amount, "money"),
            ("Total due", account.previous_balance + account.amount, "money"),
        ]
    lines = folio.correction.lines if folio.correction else folio.lines
    if (lines["status"] == "assumed").any():
        rows.append(("Assumed", "Lines so marked use figures that are not filed.", "text"))
    if folio.documents["estimated"].any():
        rows.append(("Estimated", "Lines so marked rest on estimated usage.", "text"))
    if folio.holds.height:
        rows.append(("Held, and not in the total", folio.holds.height, "count"))
    return rows
