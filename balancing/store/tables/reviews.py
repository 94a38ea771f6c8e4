"""Who acknowledged each item of a month's review."""

from datetime import date, datetime

from sqlmodel import Field, SQLModel

from balancing.store.types import moment


class Acknowledgement(SQLModel, table=True):
    __tablename__ = "review_acknowledgements"

    month: date = Field(primary_key=True)  # its first day
    key: str = Field(primary_key=True)  # a digest of what the item said
    code: str
    party: str
    text: str
    acknowledged_by: str
    acknowledged_at: datetime = moment()
