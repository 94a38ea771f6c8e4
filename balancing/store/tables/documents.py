"""What was issued. No row changes once its run has a number; until then it does not count.

Money is in cents and gas in thousandths of a therm, as in `balancing.units`.
"""

from datetime import date, datetime

from sqlalchemy import Index, false
from sqlmodel import Field, SQLModel

from balancing.editions import LATEST
from balancing.store.types import big, moment, serial

# A run's documents, invoices and wordings have the ids from its own id times this.
IDS_PER_RUN = 10**8


def _key() -> int:
    key: int = big(primary_key=True, sa_column_kwargs={"autoincrement": False})
    return key


class Run(SQLModel, table=True):
    """One issuing of a month, and all that is needed to work it out again."""

    __tablename__ = "runs"

    id: int = serial()
    number: int | None = big(default=None, index=True, unique=True)
    month: date  # its first day
    revision: int = big()  # of the facts
    book: str  # the tariffs' sha256
    estimate: bool
    last_entry: int = big()  # previous balances take in the ledger entries up to this number
    issued_at: datetime = moment()
    issued_by: str
    reason: str | None = None
    abandoned: bool = False
    edition: int = big(default=LATEST, sa_column_kwargs={"server_default": "1"})  # of the rules


class MonthCheck(SQLModel, table=True):
    """The last time that `issue` looked at a month, whether or not it issued anything."""

    __tablename__ = "run_checks"

    month: date = Field(primary_key=True)
    revision: int = big()
    last_run: int = big()
    holds: int = big()
    checked_at: datetime = moment()
    book: str = Field(sa_column_kwargs={"server_default": ""})  # the tariffs' sha256
    edition: int = big(sa_column_kwargs={"server_default": "1"})  # of the rules


class Document(SQLModel, table=True):
    """A group's statement, a meter's bill, or an adjustment to either."""

    __tablename__ = "documents"
    __table_args__ = (
        Index("ix_documents_party", "run_id", "party"),
        Index("ix_documents_account", "run_id", "account"),
    )

    id: int = _key()
    run_id: int = big()
    number: str = Field(index=True, unique=True)
    kind: str  # statement, bill or adjustment
    subject: str  # statement or bill: what it is, or what it adjusts
    month: date
    party: str  # the group or the meter
    account: str  # its supplier or its customer
    schedule: str  # the id of its tariff or its rate
    first_day: date
    last_day: date
    usage: int = big()  # on an adjustment, the period and usage are as they now stand
    estimated: bool
    amount: int = big()
    issued_on: date
    due_on: date
    invoice: str  # the number of the invoice or summary bill that it is on
    original: str | None = None  # the number of the document that it adjusts
    # Which of the account's bills for this meter and month it is, counting from 0.
    part: int = big(default=0, sa_column_kwargs={"server_default": "0"})
    # The customer's service at this meter ends with it.
    final: bool = Field(default=False, sa_column_kwargs={"server_default": false()})


class Line(SQLModel, table=True):
    """On an adjustment there is one for each code, with `was` and no quantity or rate."""

    __tablename__ = "document_lines"

    document_id: int = _key()
    position: int = _key()
    code: str
    quantity: int | None = big(default=None)
    rate: int | None = big(default=None)
    amount: int = big()
    penalty: int | None = big(default=None)  # on a statement, the part beyond the gas at par
    was: int | None = big(default=None)  # the code's total before this adjustment
    working: str | None = None
    wording_id: int = big()


class Wording(SQLModel, table=True):
    """What many lines of a run have in common, kept once."""

    __tablename__ = "document_wordings"

    id: int = _key()
    description: str
    unit: str | None = None
    rule: str | None = None
    source: str | None = None
    status: str | None = None
    estimated: bool
    from_day: date | None = None
    to_day: date | None = None
    reference: str | None = None
    par_rate: int | None = big(default=None)


class StatementBalance(SQLModel, table=True):
    """A row of `Settlement.balances`, for a statement or an adjustment to one."""

    __tablename__ = "statement_balances"

    document_id: int = _key()
    carried_in: int = big()
    nominated: int = big()
    delivered: int = big()
    retained: int = big()
    usage: int = big()
    bought: int = big()
    sold: int = big()
    cashed_out: int = big()
    carried_out: int = big()
    failure_days: int = big()
    system_pct: int | None = big(default=None)  # the system-wide imbalance, if it was used


class StatementDay(SQLModel, table=True):
    """A row of `Settlement.positions`."""

    __tablename__ = "statement_days"

    document_id: int = _key()
    gas_day: date = Field(primary_key=True)
    nominated: int | None = big(default=None)
    delivered: int | None = big(default=None)
    retained: int | None = big(default=None)
    usage: int | None = big(default=None)
    delivery_imbalance: int | None = big(default=None)
    usage_imbalance: int | None = big(default=None)
    spread: int | None = big(default=None)
    estimated: int | None = big(default=None)
    failure: int | None = big(default=None)


class Invoice(SQLModel, table=True):
    """A run's documents for one account: a supplier's invoice or a customer's summary bill."""

    __tablename__ = "invoices"
    __table_args__ = (Index("ix_invoices_account", "run_id", "account"),)

    id: int = _key()
    run_id: int = big()
    number: str = Field(index=True, unique=True)
    holder: str  # supplier or customer
    account: str
    month: date
    amount: int = big()
    previous_balance: int = big()  # what the account owed just before, after its payments
    issued_on: date
    due_on: date  # the earliest of its documents'

    @property
    def total_due(self) -> int:
        return self.previous_balance + self.amount
