"""Column types that mean the same on SQLite and PostgreSQL."""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import BigInteger, DateTime, Dialect, Integer, TypeDecorator
from sqlmodel import Field

# SQLite numbers rows by itself only in a column declared INTEGER, which there has 64 bits.
Serial = BigInteger().with_variant(Integer(), "sqlite")


class UtcMoment(TypeDecorator[datetime]):
    """A moment. It goes in with any offset and comes out in UTC."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        if value.tzinfo is None:
            raise ValueError(f"{value} has no time zone")
        return datetime.combine(value.date(), value.timetz()).astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


def serial() -> Any:
    """A model's `id: int`, which the database gives it on `flush`."""
    return Field(default=None, primary_key=True, sa_type=Serial)


def big(**options: Any) -> Any:
    """A model's 64-bit integer: money, gas or another row's id. A plain `int` has 32 bits."""
    return Field(sa_type=BigInteger, **options)


def moment(**options: Any) -> Any:
    return Field(sa_type=UtcMoment, **options)
