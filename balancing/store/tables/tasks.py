"""Long work that any process may take up."""

from datetime import datetime

from sqlmodel import Field, SQLModel

from balancing.store.types import big, moment, serial


class Task(SQLModel, table=True):
    __tablename__ = "tasks"

    id: int = serial()
    kind: str
    subject: str  # its month, or its files
    arguments: str  # a JSON object
    state: str = Field(index=True)  # waiting, running, done or failed
    step: str = ""
    attempts: int = 0
    asked_by: str
    asked_at: datetime = moment()
    started_at: datetime | None = moment(default=None)
    ended_at: datetime | None = moment(default=None)
    outcome: str | None = None  # a JSON object: the result, or why it failed
    once: str | None = Field(default=None, index=True, unique=True)  # names work done only once


class TaskFile(SQLModel, table=True):
    """Part of a file that a task reads or leaves."""

    __tablename__ = "task_files"

    id: int = serial()
    bundle: str = Field(index=True)
    number: int = big()  # of the file within its bundle
    name: str
    at: datetime = moment()
    content: bytes
