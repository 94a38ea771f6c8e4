"""What the utility knows of suppliers and customers beyond the facts. No row here is required."""

from sqlalchemy import Index, false
from sqlmodel import Field, SQLModel

from balancing.store.types import big, serial


class Supplier(SQLModel, table=True):
    __tablename__ = "suppliers"

    supplier: str = Field(primary_key=True)
    name: str | None = None
    approved: bool = False
    credit_limit: int | None = big(default=None)  # cents
    collateral: int = big(default=0)
    warn_pct: int = 80  # the share of limit and collateral at which staff are warned
    credit_warned: str | None = None  # the level that staff were last warned of


class Customer(SQLModel, table=True):
    __tablename__ = "customers"

    customer: str = Field(primary_key=True)
    name: str | None = None
    customer_class: str | None = None
    delinquent: bool = False  # on an account that is kept elsewhere


class BillingDetails(SQLModel, table=True):
    """Suppliers and customers share the table, so that an account number is one party's alone."""

    __tablename__ = "billing_details"

    holder: str = Field(primary_key=True)  # supplier or customer
    party: str = Field(primary_key=True)
    account_number: str | None = None
    account_key: str | None = Field(default=None, index=True, unique=True)  # see `account_key`
    mailing_address: str | None = None  # its lines, under the name
    paper: bool = False  # it wants a printed invoice, even if it also gets one by e-mail


class Site(SQLModel, table=True):
    """Where a meter is. It prices nothing, so it is no fact and has no dated history."""

    __tablename__ = "sites"

    meter: str = Field(primary_key=True)
    site_name: str | None = None
    service_address: str | None = None


class Contact(SQLModel, table=True):
    __tablename__ = "contacts"
    __table_args__ = (Index("ix_contacts_party", "holder", "party"),)

    id: int = serial()
    holder: str  # supplier, customer or staff
    party: str  # its id; for staff, a role
    name: str
    email: str | None = None
    phone: str | None = None
    text_number: str | None = None
    voice_number: str | None = None  # for automatic calls; `phone` is for a person to dial
    call_order: int = 1  # the lowest are tried first
    webhook_url: str | None = None
    webhook_secret: str | None = None  # encrypted
    # It gets invoices; with `billing_only`, it gets no other notice.
    billing: bool = Field(default=False, sa_column_kwargs={"server_default": false()})
    billing_only: bool = Field(default=False, sa_column_kwargs={"server_default": false()})
    removed: bool = False  # kept, since the log of notices names it
