"""Users, their secrets' hashes, and the record of what they did."""

from datetime import datetime

from sqlalchemy import Index, false
from sqlmodel import Field, SQLModel

from balancing.store.types import big, moment, serial


class User(SQLModel, table=True):
    __tablename__ = "users"
    __table_args__ = (Index("ix_users_subject", "issuer", "subject", unique=True),)

    name: str = Field(primary_key=True)
    role: str
    supplier: str | None = None
    customer: str | None = None
    password_hash: str | None = None
    disabled: bool = False
    added_at: datetime = moment()
    email: str | None = None  # for invitations and password resets
    access: str = Field(default="full", sa_column_kwargs={"server_default": "full"})
    totp_seed: str | None = None  # encrypted
    totp_step: int | None = big(default=None)  # of the last code that was taken
    issuer: str | None = None  # with `subject`, who the user is to the single sign-on provider
    subject: str | None = None
    # It cannot sign in until an admin says so, since it came back with a restore.
    held: bool = Field(default=False, sa_column_kwargs={"server_default": false()})


class SecondFactorRole(SQLModel, table=True):
    """A role whose users must have a second factor."""

    __tablename__ = "second_factor_roles"

    role: str = Field(primary_key=True)


class Token(SQLModel, table=True):
    """An API token, a browser's sign-in, a link or a recovery code."""

    __tablename__ = "tokens"

    id: int = serial()
    user: str = Field(index=True)
    kind: str  # see `identity.credentials.Kind`
    sha256: str = Field(index=True, unique=True)
    label: str = ""
    made_at: datetime = moment()
    expires_at: datetime | None = moment(default=None)
    revoked_at: datetime | None = moment(default=None)
    made_with: int | None = big(default=None)  # the API token that made it


class SignInAttempt(SQLModel, table=True):
    """A try at a password or a code that has not been found right, or a request for a link."""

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
