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
