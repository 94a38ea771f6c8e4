"""What gas control did to each order. The orders themselves are facts."""

from datetime import datetime

from sqlmodel import Field, SQLModel

from balancing.store.types import moment, serial


class OrderAction(SQLModel, table=True):
    __tablename__ = "order_actions"

    id: int = serial()
    order: str = Field(index=True)
    action: str  # declared, tightened, eased, extended or ended
    follows: str | None = Field(default=None, index=True)  # the order that it takes over from
    at: datetime = moment()
    by: str
    reason: str | None = None
    effective_at: datetime = moment()
    call_at: datetime | None = moment(default=None, index=True)  # emptied when the list goes out
