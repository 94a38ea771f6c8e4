"""The workbook of a document, an invoice or a whole month."""

from dataclasses import asdict, replace

import polars as pl
from polars import col

from balancing.documents import print_model as names
from balancing.documents.excel.writer import (
    ACCOUNT_NAMES,
    SITE_NAME,
    Column,
    Sheet,
    Summary,
    write_workbook,
)
from balancing.documents.print_model import PrintModel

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
_FAMILY = [pl.coalesce("original", "number"), col("party"), col("account"), col("part")]
_YES_NO = pl.when("estimated").then(pl.lit("yes")).otherwise(pl.lit("no")).alias("estimated")


def workbook(model: PrintModel, title: str, utility: str) -> bytes:
    sheets = [*_documents(model, "statement"), *_gas(model), *_documents(model, "bill")]
    differences = _named(model, model.lines.drop_nulls("was"))
    sheets.append(
        Sheet(
            "Adjustments",
            [*_DIFFERENCE, *_from_directory(differences, SITE_NAME)],
            differences.with_columns(now=col("was") + col("amount")),
        )
    )
    if correction := model.correction:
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
    sheets.append(Sheet("Holds", held, model.holds))
    return write_workbook(title, model.caution, _summary(model, utility), sheets)


def _named(model: PrintModel, rows: pl.DataFrame) -> pl.DataFrame:
    headings = model.documents.select(
        "id", "number", "original", "subject", "party", "account", col("^site_name$")
    )
    return rows.join(headings, on="id", maintain_order="left")


def _from_directory(rows: pl.DataFrame, *columns: Column) -> list[Column]:
    """Those that some row has. They come last, so that the others keep their places."""
    return [c for c in columns if c.name in rows.columns and rows[c.name].count()]


def _whose(model: PrintModel, subject: str) -> list[Column]:
    number = [] if model.draft else [Column("Number", "number")]
    return [*number, Column(names.PARTY_NAMES[subject], "party")]


def _documents(model: PrintModel, subject: str) -> list[Sheet]:
    documents = _usage_once(model.documents.filter(subject=subject))
    used = [("Used", "used")]
    if "adjustment" in documents["kind"]:
        used.append(("Corrected usage", "corrected"))
    issued = [
        *(Column("Adjusts", "original"), Column(names.INVOICE_NAMES[subject], "invoice")),
        *(Column("Issued", "issued_on", "day"), Column("Due", "due_on", "day")),
    ]
    columns = [
        *_whose(model, subject),
        Column(names.ACCOUNT_NAMES[subject], "account"),
        Column(names.SCHEDULE_NAMES[subject], "schedule"),
        *(Column("First day", "first_day", "day"), Column("Last day", "last_day", "day")),
        *(
            Column(f"{title} (Dth)", name, "dth")
            if subject == "statement"
            else Column(f"{title} (therms)", name, "therms")
            for title, name in used
        ),
        *(Column("Amount", "amount", "money"), Column("Estimated", "estimated")),
        *([] if model.draft else issued),
        *_from_directory(documents, *ACCOUNT_NAMES, SITE_NAME),
    ]
    lines = _named(model, model.lines.filter(col("was").is_null())).filter(subject=subject)
    title, whose = subject.capitalize(), _whose(model, subject)
    if model.draft and documents["party"].is_duplicated().any():  # no number tells them apart
        whose.append(Column(names.ACCOUNT_NAMES[subject], "account"))
    return [
        Sheet(f"{title}s", columns, documents.with_columns(_YES_NO)),
        Sheet(
            f"{title} lines",
            [*whose, *_LINE, *_from_directory(lines, SITE_NAME)],
            lines.with_columns(_YES_NO),
        ),
    ]


def _usage_once(documents: pl.DataFrame) -> pl.DataFrame:
    """An adjustment's `used` is the change, as its amount is, so that the column adds up.

    It is empty if the workbook lacks the original to measure from.
    """
    adjusts = col("kind") == "adjustment"
    change = col("usage") - col("usage").shift(fill_value=0).over(_FAMILY)
    has_original = col("original").is_in(documents["number"].implode())
    return documents.with_columns(
        used=pl.when(~adjusts).then("usage").when(has_original).then(change),
        corrected=pl.when(adjusts).then("usage"),
    )


def _gas(model: PrintModel) -> list[Sheet]:
    """Each statement's gas once, as its latest adjustment left it."""
    whose = _whose(model, "statement")
    latest = model.documents.filter(col("id") == col("id").max().over(_FAMILY))
    model = replace(model, documents=latest)
    daily = names.POSITION_NAMES | {"spread": "Spread", "estimated": "Estimated"}

    def in_dth(titles: dict[str, str]) -> list[Column]:
        return [Column(f"{title} (Dth)", name, "dth") for name, title in titles.items()]

    day, failure = Column("Gas day", "gas_day", "day"), Column("Failure day", "failure", "count")
    return [
        Sheet("Gas balance", [*whose, *in_dth(names.BALANCE_NAMES)], _named(model, model.balances)),
        Sheet("Daily position", [*whose, day, *in_dth(daily), failure], _named(model, model.days)),
    ]


def _summary(model: PrintModel, utility: str) -> Summary:
    rows: Summary = [("Utility", utility, "text"), ("Month", str(model.month), "text")]
    accounts = model.documents.select("subject", "account").unique().rows()
    if len(accounts) == 1:
        rows.append((names.ACCOUNT_NAMES[accounts[0][0]], accounts[0][1], "text"))
    kinds = model.documents.group_by("kind", maintain_order=True).agg(pl.len(), pl.sum("amount"))
    rows += [(f"{kind.capitalize()}s ({n:,})", amount, "money") for kind, n, amount in kinds.rows()]
    rows.append(("Total", model.amount, "money"))
    if account := model.account:
        rows += [
            (names.INVOICE_NAMES[model.heading["subject"]], account.number, "text"),
            ("Issued", account.issued_on, "day"),
            ("Due", account.due_on, "day"),
        ]
    if account and account.documents == model.documents.height:  # it is the one to be paid
        rows += [
            ("Previous balance", account.previous_balance, "money"),
            ("All its new charges", account.amount, "money"),
            ("Total due", account.previous_balance + account.amount, "money"),
        ]
    lines = model.correction.lines if model.correction else model.lines
    if (lines["status"] == "assumed").any():
        rows.append(("Assumed", "Lines so marked use figures that are not filed.", "text"))
    if model.documents["estimated"].any():
        rows.append(("Estimated", "Lines so marked rest on estimated usage.", "text"))
    if model.holds.height:
        rows.append(("Held, and not in the total", model.holds.height, "count"))
    if len(accounts) == 1:
        named = _from_directory(model.documents, *ACCOUNT_NAMES)
        rows += [(column.title, model.heading[column.name], "text") for column in named]
    return rows
