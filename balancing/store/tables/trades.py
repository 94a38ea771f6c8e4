"""Offers to trade imbalances. A confirmed one is also a fact."""

from datetime import date, datetime

from sqlmodel import Field, SQLModel

from balancing.store.types import big, moment, serial


class TradeOffer(SQLModel, table=True):
    __tablename__ = "trade_offers"

    id: int = serial()
    month: date = Field(index=True)
    seller: str
    buyer: str
    dth: int = big()
    offered_for: str  # the seller or the buyer; the other confirms
    offered_by: str
    offered_at: datetime = moment()
    closes_at: datetime = moment()
    status: str = "offered"  # confirmed, declined or withdrawn
    decided_by: str | None = None
    decided_at: datetime | None = moment(default=None)


class TradePosting(SQLModel, table=True):
    """What a group has put on the trading board."""

    __tablename__ = "trade_postings"

    month: date = Field(primary_key=True)
    group: str = Field(primary_key=True)
    side: str  # buy or sell
    dth: int = big()
    note: str | None = None
    posted_at: datetime = moment()
    closes_at: datetime = moment()
