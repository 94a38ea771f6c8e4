"""When each job last ran, and how that went."""

from datetime import datetime

from sqlmodel import Field, SQLModel

from balancing.store.types import big, moment


class JobState(SQLModel, table=True):
    __tablename__ = "job_states"

    name: str = Field(primary_key=True)
    last_run_at: datetime = moment()
    due_at: datetime = moment()
    last_success_at: datetime | None = moment(default=None)
    last_error: str | None = None
    last_error_at: datetime | None = moment(default=None)
    runs: int = big(default=0)
    failures: int = big(default=0)
