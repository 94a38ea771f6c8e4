"""The tariffs in the books: every set of files that was kept, and which were put in force."""

from datetime import date, datetime

from sqlalchemy import false
from sqlmodel import Field, SQLModel

from balancing.store.types import big, moment, serial


class StoredBook(SQLModel, table=True):
    __tablename__ = "tariff_books"

    sha256: str = Field(primary_key=True)
    texts: str  # JSON, from file name to TOML


class TariffVersion(SQLModel, table=True):
    """Only added to. The highest number is in force."""

    __tablename__ = "tariff_versions"

    number: int = big(primary_key=True, sa_column_kwargs={"autoincrement": False})
    book: str  # the sha256 of the tariffs in force
    folder: str  # and of the last folder loaded; they differ by what was changed in the portal
    origin: str  # folder, portal, or start: what the books had before anything was recorded
    summary: str
    reason: str | None = None
    recorded_by: str
    recorded_at: datetime = moment()


class TariffProposal(SQLModel, table=True):
    """A change that staff look over before they put it in force."""

    __tablename__ = "tariff_proposals"

    id: int = serial()
    base: str  # the sha256 of the tariffs that it changes
    book: str  # and of the result
    summary: str
    proposed_by: str
    proposed_at: datetime = moment()
    month: date  # the past month that it is tried on
    as_if_in_force: bool  # it starts later, and is tried as if it had applied then
    task: int | None = big(default=None)  # the what-if; none if no present terms change
    version: int | None = big(default=None)  # once it is in force
    discarded: bool = Field(default=False, sa_column_kwargs={"server_default": false()})
