"""What changes an account's balance, besides its invoices."""

from datetime import date, datetime

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from balancing.store.types import big, moment, serial


class Entry(SQLModel, table=True):
    """A positive amount is owed to the utility, so a payment is negative."""

    __tablename__ = "ledger_entries"
    __table_args__ = (
        Index("ix_ledger_entries_account", "account", "holder"),
        Index("ix_ledger_entries_kind", "kind", "number"),
    )

    number: int = big(default=0, primary_key=True, sa_column_kwargs={"autoincrement": False})
    kind: str  # such as payment, waiver or fee; a reversal has its entry's kind
    holder: str  # supplier or customer
    account: str
    day: date
    amount: int = big()
    document: str | None = Field(default=None, index=True)  # the statement or bill it is about
    code: str | None = None  # of the charge that is waived, or what sort of entry it is
    penalty_only: bool = False
    reference: str | None = None  # a payment's cheque or transfer
    reverses: int | None = big(default=None, index=True, unique=True)
    reason: str | None = None
    recorded_by: str
    recorded_at: datetime = moment()
    seal: str = ""  # a digest of this entry and of the seal before it
    due_on: date | None = None  # of a fee or an opening balance


class OpenAccount(SQLModel, table=True):
    """An account that has had an invoice or an entry, so that listing them reads neither."""

    __tablename__ = "accounts"

    holder: str = Field(primary_key=True)
    account: str = Field(primary_key=True)


class GrossCharge(SQLModel, table=True):
    """A code's charges without its credits, as an adjustment left them. Its lines are nets."""

    __tablename__ = "gross_charges"

    document_id: int = big(primary_key=True)
    code: str = Field(primary_key=True)
    amount: int = big()


class DebtTransfer(SQLModel, table=True):
    """A change in how much of a supplier's debt stands on one meter's bill (rule 22)."""

    __tablename__ = "debt_transfers"

    id: int = serial()
    run: int = big()  # the number of the run that made it, or else of the next
    in_run: bool  # that run made it, so its invoices take it into their previous balance
    month: date  # of the bill
    meter: str
    group: str  # with the next two, the debt
    first_month: str
    last_month: str
    supplier: str
    amount: int = big()  # positive from the supplier to the customer
    entry: int | None = big(default=None)  # on the supplier's account; none if it nets to nothing


class ReceivedPayment(SQLModel, table=True):
    """A row of a payment file. It is kept so that it counts once, whatever becomes of it."""

    __tablename__ = "received_payments"

    id: int = serial()
    key: str = Field(index=True, unique=True)  # a digest of what the row says
    file: str
    row: int = big()
    payer: str | None = None  # the account or invoice, as the file names it
    day: date
    amount: int = big()  # positive
    reference: str | None = None
    state: str = Field(index=True)  # waiting, posted or set_aside
    holder: str | None = None
    account: str | None = None
    cause: str | None = None  # the code of why it had to wait
    detail: str | None = None  # the same in words, or why it was set aside
    entry: int | None = big(default=None)


class LedgerAccount(SQLModel, table=True):
    """The utility's own number for a ledger account, or for all under one heading."""

    __tablename__ = "ledger_accounts"

    ledger_account: str = Field(primary_key=True)
    gl_account: str
