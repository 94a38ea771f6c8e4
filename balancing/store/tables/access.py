"""Users, their secrets' hashes, and the record of what they did."""

from datetime import datetime

from sqlmodel import Field, SQLModel

from balancing.store.types import moment, serial


class User(SQLModel, table=True):
    __tablename__ = "users"

    name: str = Field(primary_key=True)
    role: str
    supplier: str | None = None
    customer: str | None = None
    password_hash: str | None = None  # with none, the user cannot sign in to the portal
    disabled: bool = False
    added_at: datetime = moment()


class Token(SQLModel, table=True):
    """An API token, or a browser's sign-in."""

    __tablename__ = "tokens"

    id: int = serial()
    user: str = Field(index=True)
    kind: str  # api or browser
    sha256: str = Field(index=True, unique=True)
    label: str = ""
    made_at: datetime = moment()
    expires_at: datetime | None = moment(default=None)
    revoked_at: datetime | None = moment(default=None)


class SignInAttempt(SQLModel, table=True):
    """A try at a password that has not been found right."""

    __tablename__ = "sign_in_attempts"

    id: int = serial()
    name: str = Field(index=True)
    address: str = Field(index=True)
    at: datetime = moment(index=True)


class AuditEntry(SQLModel, table=True):
    __tablename__ = "audit_log"

    id: int = serial()
    at: datetime = moment(index=True)
    by: str
    role: str
    action: str
    subject: str = Field(index=True)
    details: str  # a JSON object of text


class IdempotencyKey(SQLModel, table=True):
    """The answer to a request, written in the same transaction as its effect."""

    __tablename__ = "idempotency_keys"

    user: str = Field(primary_key=True)
    key: str = Field(primary_key=True)
    request_sha256: str
    at: datetime = moment(index=True)
    status: int
    answer: bytes
