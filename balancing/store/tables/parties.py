"""What the utility knows of suppliers and customers beyond the facts. No row here is required."""

from sqlalchemy import Index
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
    webhook_secret: str | None = None
    removed: bool = False  # kept, since the log of notices names it
