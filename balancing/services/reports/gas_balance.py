"""The monthly gas balance: what suppliers brought, and where it went."""

import polars as pl
import sqlalchemy as sa
from polars import col
from sqlmodel import Session

from balancing.documents.excel.writer import Column, Sheet
from balancing.services.core.context import Context
from balancing.services.reports.report import (
    MONTH,
    Period,
    Report,
    ServiceLedger,
    Tie,
    issued_charges,
    issued_documents,
    total,
)
from balancing.services.reports.volumes import billed_services
from balancing.store.frames import read_frame
from balancing.store.runs import BALANCES, DOCUMENTS
from balancing.tariff.balancing import CASH_OUTS

_GAS = {
    "carried_in": "Carried in",
    "delivered": "Delivered",
    "retained": "Retained",
    "usage": "Used",
    "traded": "Net trades",
    "cashed_out": "Cashed out",
    "carried_out": "Carried out",
    "unexplained": "Unexplained",
}
_STATEMENT = ["month", "party", "account"]
_CASH_OUT = (*CASH_OUTS, "carry_correction")


def gas_balance(ctx: Context, session: Session, period: Period) -> Report:
    documents = issued_documents(session, period, "supplier")
    query = sa.select(BALANCES).where(
        BALANCES.c.document_id == DOCUMENTS.c.id, period.holds(DOCUMENTS.c.month)
    )
    is_cash_out = col("code").is_in(_CASH_OUT)
    money = (
        issued_charges(session, period, "supplier")
        .join(documents.select("id", *_STATEMENT), on="id")
        .group_by(_STATEMENT)
        .agg(
            cash_out=col("amount").filter(is_cash_out).sum(),
            other=col("amount").filter(~is_cash_out).sum(),
        )
    )
    came = col("carried_in") + col("delivered") + col("traded")
    groups = (
        documents.unique(_STATEMENT, keep="last")
        .select("id", *_STATEMENT)
        .join(read_frame(session, query), left_on="id", right_on="document_id", how="left")
        .join(money, on=_STATEMENT, how="left")
        .fill_null(0)  # a statement with no lines, or one that was taken back
        .with_columns(MONTH, traded=col("bought") - col("sold"))
        .with_columns(
            unexplained=came - pl.sum_horizontal("retained", "usage", "cashed_out", "carried_out")
        )
        .sort(_STATEMENT)
    )
    months = groups.group_by("month").agg(pl.sum(*_GAS, "cash_out", "other")).sort("month")
    figures = [
        *(Column(title, name, "dth", summed="carried" not in name) for name, title in _GAS.items()),
        Column("Cash-out", "cash_out", "money", summed=True),
        Column("Other charges", "other", "money", summed=True),
    ]
    month, ledger = Column("Month", "month"), ServiceLedger(session, period, "supplier")
    whose = [month, Column("Group", "party"), Column("Supplier", "account")]
    cash_out = ledger.credited("invoice", *(f"revenue:{code}" for code in _CASH_OUT))
    charged = ledger.credited("invoice", "revenue", "liability")
    return Report(
        [
            Sheet("Suppliers' gas", [month, *figures], months),
            _to_customers(ctx, session, period, months),
            Sheet("By group", [*whose, *figures], groups),
        ],
        [
            Tie("Cash-out", total(months, "cash_out"), cash_out),
            Tie("Other charges on statements", total(months, "other"), charged - cash_out),
        ],
        [
            "Gas is in Dth, from the statements as they now stand. Long is positive, so a negative"
            " cash-out is gas that the utility sold to a supplier.",
            "Bills follow read dates and statements follow the calendar, so transport billed can"
            " differ from the groups' use until later bills catch up.",
            "The utility's own purchases and storage are not in these books.",
        ],
    )


def _to_customers(ctx: Context, session: Session, period: Period, pools: pl.DataFrame) -> Sheet:
    sales = col("service") == "Sales"
    billed = billed_services(ctx, session, period).group_by(MONTH)
    rows = (
        billed.agg(
            sales=col("therms").filter(sales).sum(),
            transport=col("therms").filter(~sales).sum(),
            billed=pl.sum("therms"),
        )
        .join(pools.select("month", "usage"), on="month", how="full", coalesce=True)
        .with_columns(difference=col("usage") - col("transport"))
        .sort("month")
    )
    titles = {
        "sales": "Sales billed",
        "transport": "Transport billed",
        "billed": "All billed",
        "usage": "Used by groups",
        "difference": "Used less transport billed",
    }
    figures = (Column(title, name, "dth", summed=True) for name, title in titles.items())
    return Sheet("Gas to customers", [Column("Month", "month"), *figures], rows)
