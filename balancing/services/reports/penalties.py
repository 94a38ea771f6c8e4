"""Penalties charged and waived, by supplier. A penalty is what a charge exceeds the gas at par."""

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
from balancing.store.frames import read_frame
from balancing.store.ledger import ENTRIES

_CHARGE = ["document", "account", "code"]
_FIGURES = {
    "penalty": "Penalties charged",
    "penalty_waived": "Penalties waived",
    "stands": "Penalties standing",
    "other": "Gas and other charges",
    "other_waived": "Of those, waived",
}


def penalties(_ctx: Context, session: Session, period: Period) -> Report:
    documents = issued_documents(session, period, "supplier").select(
        "id", "month", "party", "account", document=pl.coalesce("original", "number")
    )
    query = sa.select(ENTRIES).filter_by(kind="waiver", holder="supplier")
    waivers = read_frame(session, query).sort("number").with_columns(waived=-col("amount"))
    # A waiver counts against the penalty first.
    penalty_waived = pl.min_horizontal("waived", col("penalty").clip(0))
    rows = (
        issued_charges(session, period, "supplier")
        .join(documents, on="id")
        .group_by("month", "party", *_CHARGE)
        .agg(pl.sum("amount", "penalty"))
        .join(waivers.group_by(_CHARGE).agg(pl.sum("waived")), on=_CHARGE, how="left")
        .with_columns(MONTH, col("waived").fill_null(0))
        .with_columns(penalty_waived=penalty_waived, other=col("amount") - col("penalty"))
        .with_columns(
            stands=col("penalty") - col("penalty_waived"),
            other_waived=col("waived") - col("penalty_waived"),
        )
        .sort("account", "month", "party", "code")
    )
    suppliers = rows.group_by("account").agg(pl.sum(*_FIGURES)).sort("account")
    given = waivers.join(rows.select(_CHARGE), on=_CHARGE, how="semi", maintain_order="left")
    figures = [Column(title, name, "money", summed=True) for name, title in _FIGURES.items()]
    supplier = Column("Supplier", "account")
    charge = [Column("Statement", "document"), Column("Charge", "code")]
    when = [Column("Month", "month"), Column("Group", "party")]
    why = [Column("By", "recorded_by"), Column("Reason", "reason")]
    waived = [Column("Day", "day", "day"), Column("Waived", "waived", "money", summed=True)]
    ledger = ServiceLedger(session, period, "supplier")
    charged = total(suppliers, "penalty") + total(suppliers, "other")
    credited = total(suppliers, "penalty_waived") + total(suppliers, "other_waived")
    return Report(
        [
            Sheet("By supplier", [supplier, *figures], suppliers),
            Sheet("By charge", [supplier, *when, *charge, *figures], rows),
            Sheet("Waivers", [supplier, *charge, *waived, *why], given),
        ],
        [
            Tie(
                "Charged on statements", charged, ledger.credited("invoice", "revenue", "liability")
            ),
            Tie("Waived", credited, -ledger.credited("waiver", "waived", "liability")),
        ],
        [
            "A penalty is the part of a charge beyond the gas itself at par. Charges and waivers"
            " count in the statement's month, whenever they were made."
        ],
    )
