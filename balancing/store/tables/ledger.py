"""What changes an account's balance, besides its invoices."""

from datetime import date, datetime

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from balancing.store.types import big, moment, serial


class Entry(SQLModel, table=True):
    """A positive amount is owed to the utility, so a payment is negative."""

    __tablename__ = "ledger_entries"
    __table_args__ = (Index("ix_ledger_entries_account", "account", "holder"),)

    number: int = big(default=0, primary_key=True, sa_column_kwargs={"autoincrement": False})
    kind: str  # payment, waiver, late_charge or shared_debt; a reversal has its entry's kind
    holder: str  # supplier or customer
    account: str
    day: date
    amount: int = big()
    document: str | None = Field(default=None, index=True)  # the statement or bill it is about
    code: str | None = None  # of the charge that is waived
    penalty_only: bool = False
    reference: str | None = None  # a payment's cheque or transfer
    reverses: int | None = big(default=None, index=True, unique=True)
    reason: str | None = None
    recorded_by: str
    recorded_at: datetime = moment()
    seal: str = ""  # a digest of this entry and of the seal before it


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
